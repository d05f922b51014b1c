// Lengauer and Tarjan's dominators, with path compression and no recursion. graphology has none.

export interface DominatorTree {
  /** The vertices that the roots reach. Each comes after its dominators. */
  reached: number[];
  /** By vertex: the last other one on every way to it, or NONE. */
  dominator: Int32Array;
}

export const NONE = -1;

type Adjacency = readonly (readonly number[])[];

/** All but `vertices` goes by the order of discovery. Number 0 stands above the roots. */
function depthFirst(
  successors: Adjacency,
  roots: readonly number[],
): { vertices: number[]; parents: number[]; predecessors: number[][] } {
  const numbers = new Int32Array(successors.length);
  const [vertices, parents, predecessors] = [[NONE], [0], [[]] as number[][]];
  const stack = roots.map((vertex) => ({ vertex, from: 0 }));
  for (let arc = stack.pop(); arc; arc = stack.pop()) {
    const { vertex, from } = arc;
    if (numbers[vertex] === 0) {
      numbers[vertex] = vertices.push(vertex) - 1;
      parents.push(from);
      predecessors.push([]);
      for (const next of successors[vertex]!) stack.push({ vertex: next, from: numbers[vertex] });
    }
    predecessors[numbers[vertex]!]!.push(from);
  }
  return { vertices, parents, predecessors };
}

export function dominatorTree(successors: Adjacency, roots: readonly number[]): DominatorTree {
  const { vertices, parents, predecessors } = depthFirst(successors, roots);
  const semi = Int32Array.from(vertices.keys());
  const label = semi.slice();
  const ancestor = new Int32Array(vertices.length).fill(NONE);
  const idom = new Int32Array(vertices.length);
  const buckets = vertices.map((): number[] => []);

  const leastSemiAbove = (start: number): number => {
    const path: number[] = [];
    for (let v = start; ancestor[v] !== NONE && ancestor[ancestor[v]!] !== NONE; v = ancestor[v]!) path.push(v);
    for (const v of path.reverse()) {
      const above = ancestor[v]!;
      if (semi[label[above]!]! < semi[label[v]!]!) label[v] = label[above]!;
      ancestor[v] = ancestor[above]!;
    }
    return label[start]!;
  };

  for (let w = vertices.length - 1; w > 0; w--) {
    for (const v of predecessors[w]!) semi[w] = Math.min(semi[w]!, semi[leastSemiAbove(v)]!);
    buckets[semi[w]!]!.push(w);
    const parent = (ancestor[w] = parents[w]!);
    for (const v of buckets[parent]!.splice(0)) {
      const least = leastSemiAbove(v);
      idom[v] = semi[least]! < semi[v]! ? least : parent;
    }
  }
  const dominator = new Int32Array(successors.length).fill(NONE);
  for (let w = 1; w < vertices.length; w++) {
    if (idom[w] !== semi[w]) idom[w] = idom[idom[w]!]!;
    dominator[vertices[w]!] = vertices[idom[w]!]!;
  }
  return { reached: vertices.slice(1), dominator };
}
