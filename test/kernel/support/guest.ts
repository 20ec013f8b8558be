import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { makeInitramfs } from './image.js';

/** Generous, because the guest is emulated and the machine may be busy. Lower it to debug a test. */
const PATIENCE_S = Number(process.env.FIRSTLIGHT_PATIENCE_S ?? 300);
const KERNEL_ARGUMENTS = 'console=ttyAMA0 quiet panic=-1 iomem=relaxed UV_USE_IO_URING=0 NO_COLOR=1';

const MACHINES = {
  armhf: {
    qemu: 'qemu-system-arm',
    args: [
      ...['-M', 'vexpress-a9', '-m', '512'],
      ...['-audiodev', 'none,id=silence', '-global', 'pl041.audiodev=silence'],
    ],
    kernelArguments: KERNEL_ARGUMENTS,
    spareMemory: 0x48000000,
  },
  arm64: {
    qemu: 'qemu-system-aarch64',
    args: ['-M', 'virt', '-cpu', 'cortex-a53', '-smp', '2', '-m', '1024'],
    // The allocator poisons what is freed, and reports an overrun or a late write.
    kernelArguments: `${KERNEL_ARGUMENTS} log_buf_len=8M slab_debug=FZP,kmalloc-*`,
    spareMemory: 0x70000000,
  },
};

/** Takes "pull-up" or "pull-down" for line 3 of the bank `simulated`. */
export const PULL_LINE_3 =
  '/sys/devices/platform/gpio-sim/$(ls /sys/devices/platform/gpio-sim | grep gpiochip | tail -n 1)/sim_gpio3/pull';

/** The upper bits of a pixel, since QEMU widens RGB565 with zeros. */
export const coarse = (rgb) => rgb.map((value) => value & 0xf8);

/** A running rig with no network. Commands go in, and results come out, through its serial console. */
export class Guest {
  #qemu;
  #folder;
  #console = [];
  #lines;
  #monitor;
  /** Where the boards have their made-up registers, the "pins" bank first. */
  spareMemory;

  /** `folder` is for its files, and goes with it. */
  static async boot(rig, dtb, folder, devices = []) {
    const guest = new Guest();
    const machine = MACHINES[rig.architecture];
    const args = [
      ...machine.args,
      ...['-nic', 'none', '-display', 'none', '-no-reboot', '-serial', 'stdio'],
      ...['-chardev', 'socket,id=monitor,fd=3', '-mon', 'chardev=monitor,mode=control'],
      ...[
        '-kernel',
        rig.kernel,
        '-dtb',
        dtb,
        '-initrd',
        makeInitramfs(rig, folder),
        '-append',
        machine.kernelArguments,
      ],
      ...devices.flatMap((device) => ['-device', device]),
    ];
    guest.#folder = folder;
    guest.spareMemory = machine.spareMemory;
    guest.#qemu = spawn(machine.qemu, args, { stdio: ['pipe', 'pipe', 'inherit', 'pipe'] });
    process.once('exit', () => guest.#qemu.kill('SIGKILL'));
    guest.#lines = createInterface({ input: guest.#qemu.stdout })[Symbol.asyncIterator]();
    guest.#monitor = createInterface({ input: guest.#qemu.stdio[3] })[Symbol.asyncIterator]();
    await guest.#answer('booting');
    await guest.#tellQemu('qmp_capabilities', {});
    await guest.sh(`cd /sys/kernel/tracing
      echo 16384 > buffer_size_kb
      echo 1 > events/gpio/gpio_value/enable
      echo 1 > events/i2c/enable`);
    return guest;
  }

  /** Resolves to the status and output of a shell script. */
  run(script) {
    this.#qemu.stdin.write(`${Buffer.from(script).toString('base64')}\n`);
    return this.#answer(script);
  }

  /** Resolves to the output of a script in which every command has to succeed. */
  async sh(script) {
    const { status, stdout, stderr } = await this.run(`set -e\n${script}`);
    if (status === 0) return stdout.trim();
    const log = (await this.run('dmesg | tail -n 60')).stdout;
    throw new Error(
      `${script}\nended with status ${status}:\n${stdout}${stderr}\nThe kernel's log ends:\n${log}`,
    );
  }

  /** Runs `firstlight … --json`. */
  async json(args, { user = 'root' } = {}) {
    const result = await this.run(`su ${user} -c 'firstlight ${args} --json'`);
    if (!result.stdout.startsWith('{')) throw new Error(`firstlight ${args} gave no JSON:\n${result.stderr}`);
    return { ...result, json: JSON.parse(result.stdout) };
  }

  /** Starts a resident `firstlight up`, and resolves to its first report. */
  async startUp(args = '') {
    await this.sh(`rm -f up.*
      (sh -c 'echo $$ > up.pid; exec firstlight up --json ${args}' > up.out 2> up.err && echo 0 || echo $?) > up.status &`);
    await this.until('test -s up.out -o -s up.status');
    const report = await this.sh('head -n 1 up.out');
    if (report === '')
      throw new Error(`firstlight up ${args} gave no report:\n${await this.sh('cat up.err')}`);
    return JSON.parse(report);
  }

  /** Resolves to its exit status, or to undefined if none was started. */
  async stopUp(signal = 'TERM') {
    if ((await this.run('test -e up.pid')).status !== 0) return undefined;
    await this.run(`test -s up.status || kill -${signal} $(cat up.pid)`);
    await this.until('test -s up.status');
    return Number(await this.sh('cat up.status'));
  }

  /** Starts a command in the background. It prints to NAME.out, and reads from the pipe NAME.in. */
  start(name, command) {
    return this.sh(`rm -f ${name}.*; mkfifo ${name}.in; : > ${name}.out
      ${command} 0<> ${name}.in >> ${name}.out 2>&1 &
      echo $! > ${name}.pid`);
  }

  /** Waits for the end of what `start` has started, if anything, after a signal if one is given. */
  async end(name, signal) {
    const { status, stdout } = await this.run(`cat ${name}.pid && rm ${name}.pid`);
    if (status !== 0) return;
    if (signal) await this.run(`kill -${signal} ${stdout}`);
    await this.until(`! test -e /proc/${stdout.trim()}/exe`);
  }

  until(condition) {
    return this.sh(`end=$(($(date +%s) + ${PATIENCE_S - 30}))
      until ${condition}; do test $(date +%s) -lt $end; sleep 0.2; done`);
  }

  /** What the tracepoints have recorded since the last call. */
  takeTrace() {
    return this.sh(
      `grep -o '[0-9.]*: [gi].*' /sys/kernel/tracing/trace || true; : > /sys/kernel/tracing/trace`,
    );
  }

  /** The global number of line 0 of the bank with this label. */
  async gpioBase(label) {
    return Number(await this.sh(`cat $(dirname $(grep -l ${label} /sys/class/gpio/gpiochip*/label))/base`));
  }

  /** The level of each of these lines of the "pins" bank, or "input", read from its registers. */
  async pins(...lines) {
    const registers = await this.sh(`devmem ${this.spareMemory}; devmem ${this.spareMemory + 4}`);
    const [levels, outputs] = registers.split('\n').map(Number);
    return lines.map((line) => ((outputs >> line) & 1 ? (levels >> line) & 1 : 'input'));
  }

  /** What the display controller is sending. */
  async screendump() {
    const filename = join(this.#folder, 'screen.ppm');
    await this.#tellQemu('screendump', { filename });
    const file = readFileSync(filename);
    const [header, width, height] = /^P6\s(\d+)\s(\d+)\s255\s/.exec(file.toString('latin1', 0, 32));
    const pixel = (x, y) => {
      const at = header.length + 3 * (y * Number(width) + x);
      return [...file.subarray(at, at + 3)];
    };
    return { width: Number(width), height: Number(height), pixel };
  }

  async powerOff() {
    if (this.#qemu.kill('SIGKILL')) await once(this.#qemu, 'exit');
    rmSync(this.#folder, { recursive: true });
  }

  async #tellQemu(execute, args) {
    this.#qemu.stdio[3].write(`${JSON.stringify({ execute, arguments: args })}\n`);
    for (;;) {
      const reply = JSON.parse((await this.#monitor.next()).value);
      if (reply.error) throw new Error(`QEMU refused ${execute}: ${reply.error.desc}`);
      if (reply.return) return;
    }
  }

  async #answer(what) {
    const watchdog = setTimeout(() => this.#qemu.kill('SIGKILL'), PATIENCE_S * 1000);
    try {
      for (;;) {
        const { value, done } = await this.#lines.next();
        if (done)
          throw new Error(`The guest hung or stopped at: ${what}\n${this.#console.slice(-40).join('\n')}`);
        const match = /@@ (\d+)(?: :(\S*) :(\S*))?$/.exec(value);
        const text = (encoded = '') => Buffer.from(encoded, 'base64').toString();
        if (match) return { status: Number(match[1]), stdout: text(match[2]), stderr: text(match[3]) };
        this.#console.push(value);
      }
    } finally {
      clearTimeout(watchdog);
    }
  }
}
