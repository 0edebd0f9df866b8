// For the command line: npm run blog:cli -- list

import { defineConfig } from 'bootwright';
import { blog, DATA } from './blog.js';

export default defineConfig(blog({ data: DATA, port: process.env.PORT ?? 3000 }));
