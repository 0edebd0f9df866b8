/** @type {import('./index.js').Loader} */
module.exports = {
  load() {
    try {
      return { library: require('pino') };
    } catch (error) {
      return { error };
    }
  },
};
