import type { WriteMode } from "./write-mode";

export const replaceTable: WriteMode = async ({ session, baseSnapshot }) => {
  const addedFiles = await session.stageRows(session.buildStepQuery());
  return { addedFiles, removedFiles: baseSnapshot.files, candidateFiles: addedFiles };
};
