import { loadsInstalledCode } from './installed-code.js';

loadsInstalledCode('node');
