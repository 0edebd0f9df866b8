import { recoversOnSave } from './recoveries.js';

recoversOnSave('node');
