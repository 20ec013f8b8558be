// Boots the machine's own systemd as process 1 of a container that has none of the machine's units or settings.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { run } from '../../scripts/rig/steps.js';
import { root } from '../../scripts/workspace.js';

const SYSTEMD = '/lib/systemd/systemd';
const PATIENCE_MS = 280_000;
const POLL_MS = 100;

/** Inside, the checkout is /checkout and the test's own folder is /test. All that comes from outside is read-only. */
const ENTER = `set -e
echo $$ > "$CGROUP/cgroup.procs"
exec unshare --mount --pid --net --ipc --uts --cgroup --fork --kill-child sh -ec '
  mount -t tmpfs root "$FOLDER/root"
  cd "$FOLDER/root"
  mkdir -p usr checkout test node etc/systemd/system proc sys/fs/cgroup dev run tmp var old
  for name in bin sbin lib lib64; do ln -s usr/$name $name; done
  mount -o bind,ro /usr usr
  mount -o bind,ro "$CHECKOUT" checkout
  mount -o bind,ro "$NODE_FOLDER" node
  mount --bind "$FOLDER/test" test
  mount -t tmpfs local usr/local
  mkdir usr/local/bin
  ln -s /node/node usr/local/bin/node
  ln -s /checkout/bin/firstlight.js usr/local/bin/firstlight
  cp -r test/etc/. etc
  mount -t tmpfs sys sys
  mkdir -p sys/fs/cgroup
  mount -t cgroup2 cgroup2 sys/fs/cgroup
  mount -t proc proc proc
  mount -o bind,ro proc/sys proc/sys
  mount -t tmpfs dev dev
  for name in null zero random urandom; do touch dev/$name; mount --bind /dev/$name dev/$name; done
  pivot_root . old
  umount -l /old
  exec setpriv --bounding-set -sys_module,-sys_time,-sys_boot,-sys_rawio,-mknod \\
    env -i container=test SYSTEMD_UNIT_PATH=/etc/systemd/system SYSTEMD_GENERATOR_PATH=/none \\
    SYSTEMD_ENVIRONMENT_GENERATOR_PATH=/none ${SYSTEMD} --unit=multi-user.target'`;

function installSystemd() {
  if (process.getuid() !== 0)
    throw new Error('The test of the systemd units makes namespaces, so it needs root.');
  if (existsSync(SYSTEMD)) return;
  run('apt-get', ['update']);
  run('apt-get', ['install', '-y', '--no-install-recommends', 'systemd'], {
    env: { DEBIAN_FRONTEND: 'noninteractive' },
  });
}

/** A new group below this process's own, so that whatever limits the test also limits the container. */
function makeCgroup(name) {
  const mountPoint = /^\S+ (\S+) cgroup2 /m.exec(readFileSync('/proc/mounts', 'utf8'))?.[1];
  if (mountPoint === undefined) throw new Error('The test of the systemd units needs cgroup2 to be mounted.');
  const folder = join(mountPoint, /^0::(.*)$/m.exec(readFileSync('/proc/self/cgroup', 'utf8'))[1], name);
  mkdirSync(folder);
  return folder;
}

function removeCgroup(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true }))
    if (entry.isDirectory()) removeCgroup(join(folder, entry.name));
  rmdirSync(folder);
}

export async function until(what, condition) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await setTimeout(POLL_MS);
  }
}

export class Container {
  #folder = mkdtempSync(join(tmpdir(), 'firstlight-systemd-'));
  #cgroup;
  #process;
  #init;

  /** `files` maps paths below /test to their content. What is in etc/ also becomes the container's /etc. */
  async boot(files) {
    installSystemd();
    mkdirSync(join(this.#folder, 'root'));
    const all = {
      'etc/passwd': 'root:x:0:0::/:/bin/sh\n',
      'etc/os-release': 'ID=test\n',
      'etc/machine-id': `${'f1'.repeat(16)}\n`,
      ...files,
    };
    for (const [name, content] of Object.entries(all)) {
      mkdirSync(dirname(join(this.#folder, 'test', name)), { recursive: true });
      writeFileSync(join(this.#folder, 'test', name), content);
    }
    this.#cgroup = makeCgroup(basename(this.#folder));
    const env = {
      PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
      FOLDER: this.#folder,
      CGROUP: this.#cgroup,
      CHECKOUT: root,
      NODE_FOLDER: dirname(process.execPath),
    };
    this.#process = spawn('sh', ['-c', ENTER], { env, stdio: ['ignore', 'ignore', 'pipe'] });
    let complaints = '';
    this.#process.stderr.on('data', (data) => (complaints += data));
    await until('systemd to boot', async () => {
      if (this.#process.exitCode !== null) throw new Error(`The container has ended:\n${complaints}`);
      const { pid } = this.#process;
      this.#init = readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8').trim();
      const hasEntered = existsSync(`/proc/${this.#init}/root/test/etc/os-release`);
      return hasEntered && (await this.run('systemctl is-active multi-user.target')).status === 0;
    });
  }

  /** Resolves to the status and output of a shell script that runs inside. */
  run(script) {
    const args = ['--target', this.#init, '--all', '--root', '--wd', 'sh', '-ec', script];
    const env = { PATH: '/usr/local/bin:/usr/bin:/usr/sbin', NO_COLOR: '1' };
    return new Promise((resolve) => {
      execFile('nsenter', args, { env }, (error, stdout, stderr) =>
        resolve({ status: error?.code ?? 0, stdout, stderr }),
      );
    });
  }

  async sh(script) {
    const { status, stdout, stderr } = await this.run(script);
    if (status !== 0) throw new Error(`${script}\nended with status ${status}:\n${stdout}${stderr}`);
    return stdout.trim();
  }

  /** A file below /test; empty if it is not there yet. */
  read(name) {
    const file = join(this.#folder, 'test', name);
    return existsSync(file) ? readFileSync(file, 'utf8') : '';
  }

  async end() {
    if (this.#process?.kill('SIGKILL')) await once(this.#process, 'exit');
    if (this.#cgroup) {
      const events = join(this.#cgroup, 'cgroup.events');
      await until('the container to end', () => readFileSync(events, 'utf8').includes('populated 0'));
      removeCgroup(this.#cgroup);
    }
    rmSync(this.#folder, { recursive: true });
  }
}
