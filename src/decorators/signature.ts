/** Comments, strings, `=>`, `...`, words and single characters. */
const TOKENS = /\/\*[^]*?\*\/|\/\/.*|"(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])*'|`(?:\\[^]|[^`\\])*`|=>|\.\.\.|[\w$]+|\S/g;

/**
 * For each parameter of a class's constructor or of a method, whether it can be left out: it has a
 * default or is a rest. `length` stops counting at the first default, so only the parameter list itself can
 * show a required one after that. It is not read where the compiler's `count` leaves no room for one.
 */
export function optionalParameters(
  callable: { readonly length: number },
  isClass: boolean,
  count = Infinity,
): boolean[] {
  if (count <= callable.length + 1) return Array.from({ length: callable.length }, () => false);
  const source = Function.prototype.toString.call(callable);
  const tokens = (source.match(TOKENS) ?? []).filter((token) => !/^\/[/*]/.test(token));
  const start = isClass && tokens[0] === 'class' ? constructorIn(tokens) : tokens.indexOf('(');
  const found = start === -1 ? [] : parametersAt(tokens, start);
  // Where the source could not be followed, `length` is what is known.
  return Array.from(
    { length: Math.max(found.length, callable.length) },
    (_, index) => index >= callable.length && found[index]!,
  );
}

function constructorIn(tokens: readonly string[]): number {
  let depth = 0;
  return tokens.findIndex((token, index) => {
    depth += nesting(token);
    return token === '(' && depth === 2 && tokens[index - 1] === 'constructor' && tokens[index - 2] !== '.';
  });
}

function parametersAt(tokens: readonly string[], start: number): boolean[] {
  const parameters: boolean[] = [];
  let depth = 1;
  let begun = false;
  for (const token of tokens.slice(start + 1)) {
    if (depth === 1 && token === ')') break;
    if (depth === 1 && token === ',') begun = false;
    else if (!begun) begun = parameters.push(token === '...') > 0;
    else if (depth === 1 && token === '=') parameters[parameters.length - 1] = true;
    depth += nesting(token);
  }
  return parameters;
}

function nesting(token: string): number {
  return Number('([{'.includes(token)) - Number(')]}'.includes(token));
}
