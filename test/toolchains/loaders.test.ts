// Node 24 runs module hooks in the main thread, where Node 20 has a thread for them.

import { compilesTypeScript } from '../cli/compiles.js';
import { recoversOnSave } from '../cli/recoveries.js';
import { reloadsOnSave } from '../cli/reloads.js';
import { loadsInstalledCode } from '../node/installed-code.js';
import { supervisesPlugins } from '../node/supervises.js';
import { upgradesPackages } from '../node/upgrades.js';
import { NODE_24 } from '../support/node24.js';

upgradesPackages(NODE_24);
reloadsOnSave(NODE_24);
recoversOnSave(NODE_24);
compilesTypeScript(NODE_24);
supervisesPlugins(NODE_24);
loadsInstalledCode(NODE_24);
