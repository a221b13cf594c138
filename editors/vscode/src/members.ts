// Relates the nodes of a folded net to the names of the unfolded one, on which the token game is played.

import type { NetNode } from "./protocol.ts";

export function members(node: NetNode): string[] {
  return node.members ?? [node.name];
}

export function tokensOn(place: NetNode, marking: Map<string, number>): number {
  return members(place).reduce((sum, member) => sum + (marking.get(member) ?? 0), 0);
}

/** The tokens on a folded place by colour, as "1`2 ++ 3`5". */
export function colours(place: NetNode, marking: Map<string, number>): string {
  const marked = (place.members ?? []).filter((member) => marking.has(member));
  const colour = (member: string): string =>
    member.startsWith(`${place.name}_`) ? member.slice(place.name.length + 1) : member;
  const counts = new Set(marked.map((member) => marking.get(member)));
  if (marked.length > 1 && marked.length === place.members?.length && counts.size === 1)
    return `${[...counts].join()}\`all`;
  return marked.map((member) => `${marking.get(member) ?? 0}\`${colour(member)}`).join(" ++ ");
}
