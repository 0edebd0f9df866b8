// Node loads this on its hooks thread, as dist/hooks/pins.js.

import { threadHooksFor } from '../loading/hooks.js';
import { Pins } from './pins.js';

export const { initialize, resolve, load } = threadHooksFor((port) => new Pins(port));
