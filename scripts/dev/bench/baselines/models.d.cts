export function models(
  data: string,
): { name: string; sql: string; templated: string; needs: string[]; isOutput: boolean }[];
