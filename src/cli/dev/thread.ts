// Node loads this on its hooks thread, as dist/hooks/sources.js.

import { threadHooksFor } from '../../node/loading/hooks.js';
import { Sources } from './sources.js';

export const { initialize, resolve, load } = threadHooksFor((port) => new Sources(port));
