// Compiled, never run. Each @ts-expect-error fails the compilation if its line is accepted.

import { Container, token } from 'bootwright';
import * as v from 'valibot';
import { z } from 'zod';

const c = new Container();
const Settings = token<{ hour: number }>('settings');

c.bind(Settings).toSettings('a', z.object({ hour: z.coerce.number().default(8), more: z.string() }));
c.bind(Settings).toSettings('a', v.object({ hour: v.optional(v.number(), 8) }));
// @ts-expect-error
c.bind(Settings).toSettings('a', z.object({ hour: z.string() }));
// @ts-expect-error
c.bind(Settings).toSettings('a', z.object({ hour: z.number().optional() }));
// @ts-expect-error
c.bind(Settings).toSettings('a', v.object({ hour: v.string() }));
// @ts-expect-error
c.bind(Settings).toSettings('a', { hour: 8 });
