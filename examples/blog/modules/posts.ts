import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, extname, join } from 'node:path';
import { defineModule, param } from 'bootwright';
import { Logger } from 'bootwright/modules/logger';
import { decodeText } from 'bootwright/node';

export interface Post {
  /** The file's path within the folder. Links between Markdown files therefore work as they are. */
  readonly slug: string;
  readonly title: string;
  readonly markdown: string;
  readonly updated: Date;
}

/** The Markdown files of a folder, read once. A request only picks from this list, and never names a file. */
export class Posts {
  readonly #bySlug = new Map<string, Post>();

  constructor(folder: string, log: Logger) {
    for (const slug of markdownFiles(folder).toSorted()) {
      try {
        this.#bySlug.set(slug, readPost(join(folder, slug), slug));
      } catch (error) {
        log.warn(`Left out ${slug}: ${(error as Error).message}`);
      }
    }
  }

  list(): Post[] {
    return [...this.#bySlug.values()];
  }

  find(slug: string): Post | undefined {
    return this.#bySlug.get(slug);
  }
}

export function pathOf({ slug }: Pick<Post, 'slug'>): string {
  return `/posts/${slug.split('/').map(encodeURIComponent).join('/')}`;
}

/** Symbolic links count as neither file nor folder, so nothing outside the folder is read. */
function markdownFiles(folder: string): string[] {
  return readdirSync(folder, { withFileTypes: true }).flatMap((entry) => {
    const { name } = entry;
    if (name.startsWith('.') || name === 'node_modules') return [];
    if (entry.isDirectory()) return markdownFiles(join(folder, name)).map((inner) => `${name}/${inner}`);
    return entry.isFile() && /\.(md|markdown)$/i.test(name) ? name : [];
  });
}

function readPost(file: string, slug: string): Post {
  const text = decodeText(readFileSync(file));
  const [frontMatter = ''] = /^--- *\n\w+:[^]*?\n--- *(\n|$)/.exec(text) ?? [];
  const markdown = text.slice(frontMatter.length);
  const prose = markdown.replaceAll(/^```[^]*?^```/gm, '');
  const title = /^title: *(["']?)(.+?)\1 *$/m.exec(frontMatter)?.[2] ?? /^#[ \t]+(.+)/m.exec(prose)?.[1];
  return { slug, title: title?.trim() ?? basename(slug, extname(slug)), markdown, updated: statSync(file).mtime };
}

export const posts = defineModule({
  name: 'posts',
  register(c) {
    c.bind(Posts).toClass(Posts, [param('blog.folder'), Logger]);
  },
  boot(c) {
    const folder = c.get(param<string>('blog.folder'));
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) throw new Error(`${folder} is not a folder.`);
  },
});
