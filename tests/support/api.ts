/** Web APIs on loopback. */
import { readdirSync, readFileSync } from "node:fs";
import { createServer, type IncomingHttpHeaders, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";

export interface ApiRequest {
  /** The path and query, as they were sent. */
  target: string;
  path: string;
  query: URLSearchParams;
  headers: IncomingHttpHeaders;
  body: string;
  at: number;
}

/** A response that is not just a JSON value. */
export class Raw {
  constructor(
    readonly body: string | Buffer,
    readonly status = 200,
    readonly headers: Record<string, string> = {},
  ) {}
}

export type Api = Awaited<ReturnType<typeof startApiServer>>;
export type Respond = (request: ApiRequest, response: ServerResponse) => unknown;

/** Answers with what `respond` returns. If that is undefined, `respond` has dealt with the response itself. */
export async function startApiServer(respond: Respond) {
  const requests: ApiRequest[] = [];
  const server = createServer(async (incoming, response) => {
    const at = performance.now();
    const { pathname: path, searchParams: query } = new URL(incoming.url!, "http://127.0.0.1");
    const body = Buffer.concat(await incoming.toArray()).toString();
    const request = { target: incoming.url!, path, query, headers: incoming.headers, body, at };
    requests.push(request);
    const result = await respond(request, response);
    if (result === undefined) return;
    const raw = result instanceof Raw ? result : new Raw(JSON.stringify(result));
    response.writeHead(raw.status, raw.headers).end(raw.body);
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    close: () => void server.close().closeAllConnections(),
  };
}

/** The latest record of each film in the files below `<lake>/tmdb/<table>`. */
export function readTmdbRecords(lake: string, table: string) {
  const directory = join(lake, "tmdb", table);
  const files = readdirSync(directory, { recursive: true, encoding: "utf8" }).filter((name) => name.endsWith(".json"));
  const records = files.sort().flatMap((name) => JSON.parse(readFileSync(join(directory, name), "utf8")));
  return new Map<number, any>(records.map((record) => [record.id, record]));
}

/** TMDB's endpoints, over the files of a lake. A film that only reviews or providers know is listed, and has no details. */
export function mockTmdb(lake: string, token: string): Respond {
  const [films, reviews, providers] = ["movie_details", "reviews", "watch_providers"].map((table) =>
    readTmdbRecords(lake, table),
  );
  const ids = [...new Set([films, reviews, providers].flatMap((records) => [...records.keys()]))];
  const failure = (status: number, message: string) =>
    new Raw(JSON.stringify({ success: false, status_message: message }), status);
  return ({ path, query, headers }) => {
    if (headers.authorization !== `Bearer ${token}`) return failure(401, "Invalid API key");
    const page = Number(query.get("page") ?? 1);
    if (path === "/3/discover/movie") {
      const results = ids.slice(page * 20 - 20, page * 20).map((id) => ({ id, title: films.get(id)?.title }));
      return { page, results, total_pages: Math.ceil(ids.length / 20), total_results: ids.length };
    }
    const [, digits, part] = /^\/3\/movie\/(\d+)(.*)$/.exec(path) ?? [];
    const id = Number(digits);
    if (part === "/watch/providers") return providers.get(id) ?? { id, results: {} };
    if (part === "/reviews") {
      const all = reviews.get(id)?.results ?? [];
      const results = all.slice(page * 3 - 3, page * 3);
      return { id, page, results, total_pages: Math.ceil(all.length / 3), total_results: all.length };
    }
    return (part === "" && films.get(id)) || failure(404, "The resource could not be found");
  };
}
