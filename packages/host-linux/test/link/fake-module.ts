import { errno } from '../support/fake-machine.js';
import { LINK_FD } from './mocks.js';

const [EAGAIN, EBUSY, ENODEV, EINVAL, ENOTTY, ETIME, ENOLINK, ETIMEDOUT] = [11, 16, 19, 22, 25, 62, 67, 110];
export const [PRE_ENABLE, ENABLE, DISABLE, POST_DISABLE, LOST] = [1, 2, 3, 4, 5];
const NAMES = [undefined, 'pre_enable', 'enable', 'disable', 'post_disable'];
const STEPS = [
  undefined,
  ['off', 'prepared'],
  ['prepared', 'enabled'],
  ['enabled', 'prepared'],
  ['prepared', 'off'],
];

/**
 * One link of the kernel's module, with the DRM device around it. It stands in for libc too. It has its own numbers,
 * so that it agrees with the client only where both agree with the header.
 */
export class FakeModule {
  /** The hook that the kernel is in, whether or not it has told the daemon. */
  phase;
  /** The mode that the output runs in, as a `struct fl_mode`. */
  running;
  sink = Buffer.alloc(5160);
  isOpen = false;
  starts = 0;
  uevents = 0;
  timeouts = [];
  packets = [];
  hpdWaitsUs = [];
  /** Fails the packets for which it returns an error number. */
  refusePacket = () => 0;
  adjust = (mode) => mode;
  #options;
  #log;
  #machine;
  #isUnbound = false;
  #isStarted = false;
  #told = 'off';
  #serial = 0;
  #unread;
  #endWait;
  #wakePoll;
  #commits = Promise.resolve();

  /** With `hasConsole`, each hot-plug event is answered with the preferred mode. `log` gets what the kernel does. */
  constructor(machine, log, options = {}) {
    this.#machine = machine;
    this.#log = log;
    this.#options = { hasConsole: true, timeoutMs: 2000, protocol: 1, ...options };
    if (this.#options.hasConsole) machine.put('/sys/class/graphics/fbcon/uevent');
    this.#setEnabled(false);
  }

  get isConnected() {
    return (this.sink.readUInt32LE(0) & 1) !== 0;
  }

  get modes() {
    return Array.from({ length: this.sink.readUInt32LE(28) }, (_, i) =>
      this.sink.subarray(40 + 24 * i, 64 + 24 * i),
    );
  }

  /** As a client of DRM. Without a mode, switches the output off. */
  setMode(mode) {
    return this.#commit(() => this.#change(mode));
  }

  /** As the console, which keeps its timing generator. */
  blank() {
    return this.#commit(() => this.#down());
  }

  /** Passes anything at all to the daemon. */
  inject(event) {
    this.#unread = event;
    this.#wakePoll?.();
  }

  /** The first `hook` from now on resolves it, just before the daemon is told. */
  reaches(hook) {
    return new Promise((resolve) => (this.onHook = (now) => now === hook && resolve()));
  }

  setBound(isBound) {
    this.#isUnbound = !isBound;
    if (!isBound) this.#stop();
    this.#wakePoll?.();
  }

  open() {
    if (this.#isUnbound) throw errno(ENODEV);
    if (this.isOpen) throw errno(EBUSY);
    this.isOpen = true;
    return LINK_FD;
  }

  close() {
    this.#log.push('close');
    this.isOpen = false;
    this.#stop();
  }

  read(buffer) {
    if (this.#isUnbound) throw errno(ENODEV);
    if (!this.#unread) throw errno(EAGAIN);
    const count = this.#unread.copy(buffer);
    this.#unread = undefined;
    return count;
  }

  poll = () =>
    new Promise((resolve) => {
      this.#wakePoll = () => this.isStopped || resolve();
      if (this.#unread || this.#isUnbound) this.#wakePoll();
    });

  /** While it is stopped, the daemon does not wake. */
  setStopped(isStopped) {
    this.isStopped = isStopped;
    this.#wakePoll?.();
  }

  wake = () => this.#wakePoll?.();
  eventfd = () => LINK_FD + 1;

  ioctlInThread = async (_fd, request, us) => {
    if (request !== 0xf105) throw errno(ENOTTY);
    if (!(us >= 1 && us <= 2_000_000)) throw errno(EINVAL);
    this.#log.push(`wait for HPD in ${this.phase}`);
    this.hpdWaitsUs.push(us);
    const risesMs = this.#options.hpdRisesMs;
    await new Promise((resolve) => setTimeout(resolve, Math.min(risesMs, us / 1000)));
    if (risesMs > us / 1000) throw errno(ETIMEDOUT);
    return 0;
  };

  ioctl = (fd, request, argument) => {
    if (fd !== LINK_FD || !this.isOpen) throw new Error('A call on a file that is not the open link');
    if (this.#isUnbound) throw errno(ENODEV);
    switch (request) {
      case 0x8050f100:
        return this.#getInfo(argument);
      case 0x5428f101:
        return this.#setSink(argument);
      case 0xf102:
        return this.#start();
      case 0xf103:
        if (!this.#endWait || argument !== this.#serial) throw errno(ETIME);
        this.#endWait();
        return 0;
      case 0xc400f104:
        return this.#transfer(argument);
      default:
        throw errno(ENOTTY);
    }
  };

  #getInfo(info) {
    const { protocol, dsi, hpdRisesMs, timeoutMs } = this.#options;
    const flags = (dsi ? 0x06 : 0) | (hpdRisesMs === undefined ? 0 : 0x30) | (this.running ? 0x40 : 0);
    const fields = [protocol, flags, 35, 1, ...(dsi ?? [0, 0, 0, 0]), ...Array(4).fill(timeoutMs)];
    fields.forEach((value, index) => info.writeUInt32LE(value, 4 * index));
    info.write('HDMI-A-2', 48);
    return 0;
  }

  #setSink(sink) {
    if (sink.equals(this.sink)) return 0;
    this.sink = Buffer.from(sink);
    void this.#commit(async () => {
      this.uevents++;
      if (this.#options.hasConsole) await this.#change(this.modes[0]);
    });
    return 0;
  }

  #start() {
    this.#stop();
    this.#isStarted = true;
    this.#told = 'off';
    this.starts++;
    void this.#commit(async () => {
      const mode = this.running;
      const isRefused = this.sink.readUInt32LE(0) & 2 && !this.modes.some((it) => mode?.equals(it));
      if (!mode || isRefused || !this.#isStarted || this.#told !== 'off') return;
      await this.#down();
      await this.#up(mode);
    });
    return 0;
  }

  #transfer(packet) {
    const [type, , writeBytes, readBytes] = [0, 4, 8, 12].map((offset) => packet.readUInt32LE(offset));
    const isHostOff = !this.running || (this.#options.endsAtDisable && this.phase === 'post_disable');
    const refusal = isHostOff ? ENOLINK : this.refusePacket(type);
    if (refusal) throw errno(refusal);
    this.packets.push([this.phase, type, ...packet.subarray(16, 16 + writeBytes)]);
    for (let index = 0; index < readBytes; index++) packet[16 + index] = 0xa0 + index;
    return readBytes;
  }

  #stop() {
    this.#isStarted = false;
    this.#unread = undefined;
    this.#endWait?.();
  }

  #commit(work) {
    return (this.#commits = this.#commits.then(work));
  }

  #setEnabled(isEnabled) {
    this.#machine.put('/sys/class/drm/card1-HDMI-A-2/enabled', isEnabled ? 'enabled\n' : 'disabled\n');
  }

  async #change(mode) {
    if (mode && this.running?.equals(mode)) return;
    await this.#down();
    this.#setEnabled(mode !== undefined);
    if (mode) await this.#up(mode);
  }

  async #up(mode) {
    this.running = Buffer.from(mode);
    await this.#hook(PRE_ENABLE);
    await this.#hook(ENABLE);
  }

  async #down() {
    if (!this.running) return;
    await this.#hook(DISABLE);
    await this.#hook(POST_DISABLE);
    this.running = undefined;
  }

  async #hook(hook) {
    const [from, to] = STEPS[hook];
    if (!this.#isStarted || this.#told !== from) return;
    this.#told = to;
    this.phase = NAMES[hook];
    this.onHook?.(hook);
    const { timeoutMs } = this.#options;
    const event = Buffer.alloc(64);
    [++this.#serial, hook, timeoutMs].forEach((value, index) => event.writeUInt32LE(value, 4 * index));
    this.running.copy(event, 16);
    this.adjust(Buffer.from(this.running)).copy(event, 40);
    let timer;
    const isAnswered = await new Promise((resolve) => {
      this.#endWait = () => resolve(true);
      timer = setTimeout(() => resolve(false), timeoutMs);
      this.inject(event);
    });
    clearTimeout(timer);
    this.#endWait = this.phase = undefined;
    if (isAnswered) return;
    this.timeouts.push(NAMES[hook]);
    this.#stop();
    const lost = Buffer.alloc(64);
    lost.writeUInt32LE(LOST, 4);
    this.inject(lost);
  }
}
