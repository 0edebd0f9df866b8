/** @type {import('./index.js').Loader} */
module.exports = {
  load() {
    try {
      try {
        // The copy that Fastify uses itself. A strict package manager shows it to no other package.
        const { createRequire } = require('node:module');
        return { library: createRequire(createRequire(module.filename).resolve('fastify'))('find-my-way') };
      } catch {
        return { library: require('find-my-way') };
      }
    } catch (error) {
      return { error };
    }
  },
};
