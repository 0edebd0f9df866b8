export { current, setCurrent } from './current.js';
export { facade } from './facade.js';
export { callPath, getPath } from './paths.js';
