import { expect } from "chai";
import { Crawler, DataLake, GlueSparkJob } from "pulumi-datalake";
import { createTempDirectory } from "../../support/files";
import { ACCOUNT, isAllowed, mockInvoke, deploy, deployLake, GLUE, declareJob, getErrorMessage } from "./support";

describe("a lake's network", () => {
  it("is an isolated VPC that reaches S3, Glue and KMS alone", async () => {
    const stack = await deployLake({ network: true }, (lake) => void declareJob(lake, "raw.a"));
    expect(stack.one("Vpc").inputs).to.deep.include({
      subnetSpecs: [{ type: "Isolated" }],
      natGateways: { strategy: "None" },
      enableDnsHostnames: true,
      enableDnsSupport: true,
    });
    expect(
      stack.inputs("VpcEndpoint").map(({ serviceName, vpcEndpointType }) => `${vpcEndpointType} ${serviceName}`),
    ).to.have.members([
      "Gateway com.amazonaws.us-east-1.s3",
      "Interface com.amazonaws.us-east-1.glue",
      "Interface com.amazonaws.us-east-1.kms",
    ]);
    const { ingress, egress } = stack.one("SecurityGroup").inputs;
    expect(ingress[0]).to.include({ self: true, protocol: "tcp", fromPort: 0, toPort: 65535 });
    expect(egress[1].prefixListIds).to.deep.equal([stack.one("VpcEndpoint", "lake-network-s3").outputs.prefixListId]);
    expect(JSON.stringify([ingress, egress])).not.to.match(/cidr/i);
    expect(stack.before(stack.one("Job"))).to.include.members(stack.all("VpcEndpoint").map(({ urn }) => urn));
  });

  it("is never in a Local Zone, and may be in the zone that is named", async () => {
    const stack = await deploy(() => {
      mockInvoke("getAvailabilityZones", ({ filters = [] }) => {
        const statuses = { "us-east-1-bos-1a": "opted-in", "us-east-1a": "opt-in-not-required" };
        const requested = filters.find(({ name }: any) => name === "opt-in-status")?.values ?? Object.values(statuses);
        return {
          names: Object.entries(statuses).flatMap(([zone, status]) => (requested.includes(status) ? zone : [])),
        };
      });
      new DataLake("any", { network: true });
      new DataLake("named", { network: { availabilityZone: "us-east-1c" } });
    });
    const zonesOf = (lake: string) => stack.one("Vpc", `${lake}-network`).inputs.availabilityZoneNames;
    expect([zonesOf("any"), zonesOf("named")]).to.deep.equal([["us-east-1a"], ["us-east-1c"]]);
    const local = deployLake({ network: { availabilityZone: "us-east-1-bos-1a" } });
    expect(await getErrorMessage(local)).to.contain("not a Local Zone");
  });

  it("gives the connection its subnet's availability zone, without which jobs fail at their start", async () => {
    const network = { subnetId: "subnet-1", securityGroupIds: ["sg-1"] };
    const stack = await deployLake({ network }, (lake) => {
      declareJob(lake, "raw.a");
      new Crawler("crawl", { lake, datasets: ["raw.a"] });
    });
    const { name, physicalConnectionRequirements } = stack.one("Connection").inputs;
    expect(physicalConnectionRequirements).to.deep.equal({
      availabilityZone: "us-east-1a",
      subnetId: "subnet-1",
      securityGroupIdLists: ["sg-1"],
    });
    expect(stack.all("Vpc")).to.deep.equal([]);
    expect(stack.one("Job").inputs.connections).to.deep.equal([name]);
    expect(stack.one("Crawler").inputs.catalogTargets[0].connectionName).to.equal(name);
    for (const role of stack.inputs("Role")) {
      const policies = stack.getPolicies(role.name);
      expect(await isAllowed(policies, "glue:GetConnection", `${GLUE}:connection/${name}`)).to.equal(true);
      expect(await isAllowed(policies, "glue:GetConnection", `${GLUE}:connection/warehouse`)).to.equal(false);
      expect(
        await isAllowed(policies, "ec2:CreateNetworkInterface", `arn:aws:ec2:us-east-1:${ACCOUNT}:subnet/subnet-1`),
      ).to.equal(true);
    }
  });

  it("rejects pip modules that an isolated VPC could not fetch", async () => {
    const script = `${createTempDirectory({ "job.py": "" })}/job.py`;
    const job = deployLake(
      { network: true },
      (lake) => new GlueSparkJob("own", { lake, zone: "raw", script, pipModules: ["holidays"] }),
    );
    expect(await getErrorMessage(job)).to.contain('no route to PyPI, so "holidays" cannot be installed');
  });
});

describe("a lake's alerts", () => {
  it("publish failed and timed-out jobs, and failed crawlers, to an encrypted topic", async () => {
    const stack = await deployLake(
      { alerts: { emails: ["data@example.com"] } },
      (lake) => void declareJob(lake, "raw.a"),
    );
    const [jobs, crawlers] = ["job", "crawler"].map((kind) =>
      JSON.parse(stack.one("EventRule", `lake-${kind}-failed`).inputs.eventPattern),
    );
    expect(jobs).to.deep.include({ source: ["aws.glue"], "detail-type": ["Glue Job State Change"] });
    expect(jobs.detail.state).to.deep.equal(["FAILED", "TIMEOUT"]);
    expect(stack.one("Job").inputs.name).to.equal(`${jobs.detail.jobName[0].prefix}a`);
    expect(crawlers.detail).to.deep.equal({ crawlerName: jobs.detail.jobName, state: ["Failed"] });

    const topic = stack.one("Topic");
    expect(topic.inputs.kmsMasterKeyId).to.equal(stack.one("Key").outputs.arn);
    expect(stack.inputs("EventTarget").map(({ arn }) => arn)).to.deep.equal([topic.outputs.arn, topic.outputs.arn]);
    expect(stack.one("TopicSubscription").inputs).to.include({ protocol: "email", endpoint: "data@example.com" });
    for (const type of ["Key", "TopicPolicy"]) {
      const grant = JSON.parse(stack.one(type).inputs.policy).Statement.find(
        (s: any) => s.Principal.Service === "events.amazonaws.com",
      );
      expect(grant, "EventBridge supports no condition here").to.have.keys(
        "Sid",
        "Effect",
        "Principal",
        "Action",
        "Resource",
      );
    }
  });

  it("go to a team's own topic", async () => {
    const topicArn = `arn:aws:sns:us-east-1:${ACCOUNT}:on-call`;
    const stack = await deployLake({ alerts: { topicArn } });
    expect(stack.all("Topic")).to.deep.equal([]);
    expect(stack.inputs("EventTarget").map(({ arn }) => arn)).to.deep.equal([topicArn, topicArn]);
  });
});
