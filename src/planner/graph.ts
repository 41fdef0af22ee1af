/**
 * Returns `nodes` with each one after its dependencies, and otherwise in their order. For a cycle it throws the result
 * of `createCycleError`, whose argument starts and ends with the same node.
 */
export function sortTopologically<Node>(
  nodes: Iterable<Node>,
  getDependencies: (node: Node) => Iterable<Node>,
  createCycleError: (cycle: [Node, ...Node[]]) => Error,
): Node[] {
  const sorted = new Set<Node>();
  const visit = (node: Node, path: Node[]): void => {
    if (sorted.has(node)) return;
    if (path.includes(node)) throw createCycleError([node, ...path.slice(path.indexOf(node) + 1), node]);
    for (const dependency of getDependencies(node)) visit(dependency, [...path, node]);
    sorted.add(node);
  };
  for (const node of nodes) visit(node, []);
  return [...sorted];
}

/** Returns `roots`, then every node that is reachable from them, the nearest first. */
export function getClosure<Node>(roots: Iterable<Node>, getNeighbors: (node: Node) => Iterable<Node>): Set<Node> {
  const closure = new Set(roots);
  for (const node of closure) for (const neighbor of getNeighbors(node)) closure.add(neighbor);
  return closure;
}
