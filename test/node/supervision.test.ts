import { supervisesPlugins } from './supervises.js';

supervisesPlugins('node');
