/**
 * The file from which packages are found. A bundle has none.
 * @type {{ file: string | undefined }}
 */
module.exports = { file: module.filename };
