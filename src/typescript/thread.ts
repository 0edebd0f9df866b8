// Node loads this on its hooks thread, as dist/hooks/metadata.js.

import { threadHooksFor } from '../node/loading/hooks.js';
import { Metadata } from './metadata.js';

export const { initialize, load } = threadHooksFor((port) => new Metadata(port));
