// Divides a component among its somas, as a shortest-path forest by Dijkstra's algorithm from several sources.

import FlatQueue from "flatqueue";
import { adjacencyOf } from "../sparse/graph.js";
import { smoothPositions } from "../sparse/smooth.js";
import type { Component } from "./components.js";
import { nodeDistance, pointDistance, pointOf, type Tree, TreeBuilder } from "./tree.js";

/**
 * Makes one tree for each root. A node goes to the root that is nearest along the neurites, which also cuts every loop.
 */
export function shortestPathForest({ positions, radii, edges, roots }: Component, smoothSteps: number): Tree[] {
  const adjacency = adjacencyOf(radii.length, edges);
  const { starts, neighbours } = adjacency;
  // Stairs of voxels would make slanted paths seem longer than they are.
  const smooth = smoothPositions(positions, adjacency, smoothSteps);
  const distances = new Float64Array(radii.length).fill(Number.POSITIVE_INFINITY);
  const owners = new Int32Array(radii.length);
  /** Each node's parent, by its number in the owner's tree. A node that is part of the root has -1. */
  const parents = new Int32Array(radii.length);
  const isDone = new Uint8Array(radii.length);
  const frontier = new FlatQueue<number>();
  const builders = roots.map(({ centre, radius, nodes }, owner) => {
    for (const node of nodes) {
      distances[node] = pointDistance(centre, pointOf(positions, node));
      owners[node] = owner;
      parents[node] = -1;
      frontier.push(node, distances[node]);
    }
    const builder = new TreeBuilder();
    builder.add(centre, radius, -1);
    return builder;
  });
  for (let node = frontier.pop(); node !== undefined; node = frontier.pop()) {
    if (isDone[node]) continue;
    isDone[node] = 1;
    const added =
      parents[node] < 0 ? 0 : builders[owners[node]].add(pointOf(positions, node), radii[node], parents[node]);
    for (let at = starts[node]; at < starts[node + 1]; at++) {
      const next = neighbours[at];
      const distance = distances[node] + nodeDistance(smooth, node, next);
      if (parents[next] < 0 || distance >= distances[next]) continue;
      distances[next] = distance;
      owners[next] = owners[node];
      parents[next] = added;
      frontier.push(next, distance);
    }
  }
  return builders.map((builder) => builder.finish());
}
