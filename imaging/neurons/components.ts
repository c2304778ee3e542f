import { IntList } from "../numeric/int-list.js";
import type { Skeleton } from "../sparse/graph.js";
import { bridgeBreaks } from "./bridge.js";
import { attachSomas, buildNetwork, type Root } from "./network.js";
import type { ResolvedSettings } from "./settings.js";
import type { Soma } from "./tree.js";

/**
 * Connected centre lines with at least one soma, in µm. Nodes are numbered from 0, and all is plain data for threads.
 */
export interface Component {
  readonly positions: Float64Array;
  readonly radii: Float32Array;
  readonly edges: Int32Array;
  readonly roots: readonly Root[];
}

/** Splits the bridged skeleton into the connected components that hold a soma, in the order of the somas. */
export function somaComponents(skeleton: Skeleton, somas: readonly Soma[], settings: ResolvedSettings): Component[] {
  const network = buildNetwork(skeleton);
  const roots = attachSomas(network, somas, settings, Math.max(...skeleton.spacing));
  const { bridges, pieces } = bridgeBreaks(network, roots, settings);
  const groups = new Map<number, { nodes: IntList; edges: IntList; roots: Root[] }>();
  for (const [soma, root] of roots.entries()) {
    const piece = root.nodes.length > 0 ? pieces.root(root.nodes[0]) : -1 - soma;
    if (!groups.get(piece)?.roots.push(root))
      groups.set(piece, { nodes: new IntList(), edges: new IntList(), roots: [root] });
  }
  const renumbered = new Int32Array(network.radii.length);
  for (let node = 0; node < renumbered.length; node++) {
    const nodes = groups.get(pieces.root(node))?.nodes;
    renumbered[node] = nodes?.length ?? -1;
    nodes?.push(node);
  }
  for (const ends of [network.edges, bridges]) {
    for (const node of ends) groups.get(pieces.root(node))?.edges.push(renumbered[node]);
  }
  return [...groups.values()].map((group) => {
    const nodes = group.nodes.toArray();
    return {
      positions: new Float64Array(3 * nodes.length).map(
        (_, at) => network.positions[3 * nodes[Math.floor(at / 3)] + (at % 3)],
      ),
      radii: new Float32Array(nodes.length).map((_, at) => network.radii[nodes[at]]),
      edges: group.edges.toArray(),
      roots: group.roots.map((root) => ({ ...root, nodes: root.nodes.map((node) => renumbered[node]) })),
    };
  });
}
