import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chownSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { freePort } from './ports.js';
import { newFolder, removeFolder } from './processes.js';

const DEBIAN = '/usr/lib/postgresql';

/** The folder of the server's programs: from the POSTGRES_BIN variable, the PATH, or Debian's package. */
function programs() {
  const ofDebian = (existsSync(DEBIAN) ? readdirSync(DEBIAN) : []).map((version) => join(DEBIAN, version, 'bin'));
  const folders = [process.env.POSTGRES_BIN ?? [], process.env.PATH.split(delimiter), ofDebian].flat();
  const folder = folders.find((it) => existsSync(join(it, 'initdb')));
  if (!folder) throw new Error('These tests need PostgreSQL. Install it, or set POSTGRES_BIN to the folder of initdb.');
  return folder;
}

/** PostgreSQL refuses to run as root. */
function account() {
  const idOf = (flag) => Number(execFileSync('id', [flag, 'nobody']));
  return process.getuid?.() === 0 ? { uid: idOf('-u'), gid: idOf('-g') } : undefined;
}

/** Starts a PostgreSQL server on loopback. */
export async function startPostgres() {
  const [bin, cwd, user, port] = [programs(), newFolder(), account(), await freePort()];
  writeFileSync(join(cwd, 'password'), 'password');
  if (user) chownSync(cwd, user.uid, user.gid);
  const options = { cwd, ...user, env: { ...process.env, LC_ALL: 'C' } };
  const flags = ['--username=postgres', '--pwfile=password', '--auth=password', '--encoding=UTF8', '--no-sync'];
  execFileSync(join(bin, 'initdb'), ['-D', 'data', ...flags], options);

  let child;
  const server = {
    async start() {
      const settings = ['listen_addresses=127.0.0.1', 'unix_socket_directories=', 'fsync=off', `port=${port}`];
      child = spawn(join(bin, 'postgres'), ['-D', 'data', ...settings.map((it) => `--${it}`)], options);
      let log = '';
      await new Promise((resolve, reject) => {
        child.stderr.on('data', (text) => (log += text).includes('ready to accept connections') && resolve(true));
        child.on('error', reject).on('exit', () => reject(new Error(`PostgreSQL did not start:\n${log}`)));
      });
      child.stderr.removeAllListeners('data').resume();
    },
    async stop() {
      // SIGINT asks for the shutdown that ends open sessions.
      if (child.kill('SIGINT')) await once(child, 'exit');
    },
  };
  await server.start();
  return {
    settings: { host: '127.0.0.1', port, user: 'postgres', password: 'password' },
    server,
    stop: () => server.stop().then(() => removeFolder(cwd)),
  };
}
