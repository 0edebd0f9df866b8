/** @type {import('./index.js').Loader} */
module.exports = {
  load(name) {
    try {
      if (name === 'dotenv') return { library: require('dotenv') };
      if (name === 'js-yaml') return { library: require('js-yaml') };
      if (name === 'smol-toml') return { library: require('smol-toml') };
      try {
        return { library: require('jsonc-parser') };
      } catch {
        // Its main file hides its own parts from bundlers, and its ES module suits nothing but them.
        return { library: require('jsonc-parser/lib/esm/main.js') };
      }
    } catch (error) {
      return { error };
    }
  },
};
