// Most requests are plain: they see the committed wiring, and nobody is reading. Those need no `Request`, only a node.

import type { Node, Slot } from '../wiring/model.js';
import type { Site } from './site.js';
import { isPlain, isPlainAgain } from './view.js';

/** The committed node of a slot, if a request would have nothing to do but produce it. */
export function plainNodeIn(site: Site, slot: Slot | undefined): Node | undefined {
  const node = slot?.nodeAt(site.engine.settledRevision);
  if (node === undefined || node.state !== 'linked' || node.privateTo !== undefined) return undefined;
  return isPlain(site) || isPlainAgain(site, slot!) ? node : undefined;
}

/** Like `plainNodeIn`, for a bound key that has not been linked yet. */
export function linkPlainly(site: Site, slot: Slot | undefined): Node | undefined {
  const { settledRevision, wiring, linker } = site.engine;
  if (slot?.baseAt(settledRevision) === undefined || wiring.unmatched.size > 0 || !isPlain(site)) return undefined;
  const node = linker.require(slot, settledRevision);
  return node.privateTo === undefined ? node : undefined;
}
