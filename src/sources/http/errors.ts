import { LakeError } from "../../common/errors";

export function createResponseError(message: string, hint?: string): LakeError {
  return new LakeError({ code: "invalid-response", message, hint });
}

export function createRequestError(message: string, hint: string): LakeError {
  return new LakeError({ code: "request-failed", message, hint });
}
