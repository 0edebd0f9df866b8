// What every server does: GET /users/:id answers JSON from three services that are new for each request. With `isPost`,
// POST /users/:id passes a guard, reads a JSON body, and answers the same with that body and status 201.

export const { middleware, routes, isPost } = JSON.parse(process.argv[2]);
/** The other routes, which come before the measured one. */
export const OTHERS = Array.from({ length: routes - 1 }, (_, index) => `/other${index}/:id`);

let sessions = 0;

export class Session {
  id = ++sessions;
}

export class Users {
  constructor(session) {
    this.session = session;
  }
  find(id) {
    return { id, name: `user ${id}`, session: this.session.id };
  }
}

export class Controller {
  constructor(users) {
    this.users = users;
  }
  show(id) {
    return this.users.find(id);
  }
}

export class Auth {
  allows(header) {
    return header === 'Bearer secret';
  }
  check(h, next) {
    return this.allows(h.req.header('authorization')) ? next() : h.text('Unauthorized', 401);
  }
}

export async function rename(h, controller) {
  return h.json({ ...controller.show(h.req.param('id')), ...(await h.req.json()) }, 201);
}

export async function tag(h, next) {
  h.header('x-tag', 'on');
  await next();
}

export function listening(port) {
  process.on('message', () => process.send(process.cpuUsage()));
  process.send(port);
}
