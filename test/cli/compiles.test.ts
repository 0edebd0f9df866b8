import { compilesTypeScript } from './compiles.js';

compilesTypeScript('node');
