/** @type {import('./index.js').Loader} */
module.exports = {
  load() {
    try {
      return { library: require('@opentelemetry/api') };
    } catch (error) {
      return { error };
    }
  },
};
