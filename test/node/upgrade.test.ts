import { upgradesPackages } from './upgrades.js';

upgradesPackages('node');
