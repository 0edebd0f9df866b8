// Build steps that let a user's bundler drop what their program does not use. A file that only names a token or a hook
// then does not take in the container.

const pure = (expression) => `/* @__PURE__ */ (() => ${expression})()`;

/** esbuild keeps a class that has a computed member, such as `[ASYNC_DISPOSE]`, unless a call marked as pure makes it. */
export const droppableClasses = {
  name: 'droppable-classes',
  renderChunk(code) {
    const declarations = this.parse(code).body.flatMap((statement) => statement.declarations ?? []);
    const kept = declarations.filter(
      ({ init }) => init?.type === 'ClassExpression' && init.body.body.some((it) => it.computed),
    );
    // From the last to the first, so that the earlier positions stay right.
    return kept.reduceRight((text, { id, init }) => {
      const source = text.slice(init.start, init.end);
      const named = init.id ? source : source.replace('class', `class ${id.name}`);
      return text.slice(0, init.start) + pure(named) + text.slice(init.end);
    }, code);
  },
};

/** js-tokens sets up its patterns with assignments at the top level, which a bundler would keep. */
export const droppableTokenizer = {
  name: 'droppable-tokenizer',
  transform: (code, id) =>
    id.includes('js-tokens')
      ? `export default ${pure(`{\n${code.replace(/^export default (\w+);[^]*/m, 'return $1;')}\n}`)};`
      : null,
};
