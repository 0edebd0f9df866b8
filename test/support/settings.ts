import { z } from 'zod';

export const DIGEST = z.object({
  hour: z.number().int().min(0).max(23).default(6).meta({ title: 'Hour', description: 'When to send' }),
  to: z.string().optional(),
  token: z.string().min(8).meta({ writeOnly: true }).optional(),
  smtp: z.object({ host: z.string().default('localhost'), tls: z.boolean().default(true) }).prefault({}),
});

/** A module that binds its settings to the key `name`, and logs the settings of each boot. */
export function configurable(log, name, schema: any = DIGEST, members: any = {}) {
  return {
    name,
    ...members,
    register(c) {
      c.bind(name).toSettings(name, schema);
      members.register?.(c);
    },
    boot(c) {
      log.push([name, c.get(name)]);
      return members.boot?.(c, c.get(name));
    },
  };
}
