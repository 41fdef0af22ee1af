import ts from "typescript";

/** Type-checks `file` with its imports. Of other packages, only `includedFiles` are read, which saves most of the time. */
export function loadModule(
  file: string,
  overrides: ts.CompilerOptions,
  includedFiles?: RegExp,
): { checker: ts.TypeChecker; module: ts.Symbol } {
  const options = { strict: true, types: [], module: ts.ModuleKind.NodeNext, ...overrides };
  const host = ts.createCompilerHost(options);
  host.resolveModuleNameLiterals = (names, importer) =>
    names.map(({ text }) => {
      const { resolvedModule } = ts.resolveModuleName(text, importer, options, host);
      const path = resolvedModule?.resolvedFileName ?? "";
      return {
        resolvedModule: !path.includes("/node_modules/") || includedFiles?.test(path) ? resolvedModule : undefined,
      };
    });
  const program = ts.createProgram([file], options, host);
  const checker = program.getTypeChecker();
  return { checker, module: checker.getSymbolAtLocation(program.getSourceFile(file) as ts.SourceFile) as ts.Symbol };
}
