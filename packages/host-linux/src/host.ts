import { carryOn, type DsiHost, type DtNode, type OutputPlan } from '@firstlight/core';
import {
  auxProviderOf,
  type GpioSpec,
  type Host,
  type HostAux,
  type HostBacklight,
  type HostClock,
  type HostGpio,
  type HostI2cBus,
  type HostPwm,
  type HostSpiDevice,
  type HostSwitch,
  RealClock,
  type Source,
} from '@firstlight/core/host';
import { LinuxI2cBus } from './buses/i2c.js';
import { LinuxSpiDevice, type SpiBusState } from './buses/spi.js';
import { isHandedOver, locateSpiSlot, requireSpidev, SPIDEV, SPIDEV_DRIVER } from './buses/spidev.js';
import { Displays } from './display/displays.js';
import { isSensedByKernel, sensedLine } from './display/sensed-line.js';
import { openSource } from './display/source.js';
import { isSpiDisplay, looseLine, sourceWithoutVideo, unreachableLight } from './display/spi-display.js';
import { CdevLine } from './gpio/cdev.js';
import { EdgeWatcher } from './gpio/edge-watcher.js';
import { routeLine } from './gpio/route.js';
import { SysfsLine } from './gpio/sysfs.js';
import { KernelLinks } from './link/links.js';
import { isKernelDriven } from './machine/devices.js';
import { awaitWritable } from './machine/failures.js';
import { libcOf } from './machine/libc.js';
import { Machine } from './machine/machine.js';
import { paced } from './machine/pacing.js';
import type { LinuxHostOptions } from './options.js';
import { bindSpidev, chipHeld, devicesToTake, unbind } from './ownership/kernel-drivers.js';
import { lock } from './ownership/locks.js';
import { openBacklight } from './power/backlight.js';
import { openPwm } from './power/pwm.js';
import { requirePowered } from './power/regulators.js';

type Undo = () => void | Promise<void>;

/** Runs them all, last first, and then throws the first failure. */
function unwind(steps: Undo[]): Promise<void> {
  return carryOn(...steps.reverse());
}

/** The buses, pins and display device of the Linux machine that this process runs on. */
export class LinuxHost implements Host {
  readonly clock: HostClock = new RealClock();
  readonly #options: LinuxHostOptions;
  readonly #machine: Machine;
  readonly #undo: Undo[] = [];
  readonly #handles = new Set<{ close(): Promise<void> }>();
  readonly #locked = new Set<string>();
  readonly #displays: Displays;
  readonly #links: KernelLinks;
  readonly #spiBuses = new Map<number, SpiBusState>();
  #outputs: readonly OutputPlan[] = [];
  #edges: EdgeWatcher | undefined;

  constructor(options: LinuxHostOptions = {}) {
    this.#options = options;
    this.#machine = new Machine(options.root);
    this.#displays = new Displays(this.#machine, this.clock, options.pattern ?? false);
    this.#links = new KernelLinks(this.#displays, () => this.#edgeWatcher());
  }

  /**
   * Reserves the chips of these outputs until `close`, and with `takeOver` unbinds their kernel drivers. Fails with
   * "already-running" if another host has one of them; after any failure, all is as it was before the call.
   */
  async claim(outputs: readonly OutputPlan[]): Promise<void> {
    const earlier = this.#undo.length;
    try {
      for (const { node } of outputs.flatMap(({ chain }) => chain)) {
        if (this.#locked.has(node.path)) continue;
        this.#undo.push(await lock(this.#machine, node), () => void this.#locked.delete(node.path));
        this.#locked.add(node.path);
      }
      for (const device of this.#options.takeOver ? devicesToTake(this.#machine, outputs) : [])
        this.#undo.push(unbind(this.#machine, device));
    } catch (error) {
      await unwind(this.#undo.splice(earlier)).catch(() => undefined);
      throw error;
    }
    await this.#links.claim(outputs);
  }

  /** Closes what is still open, gives back what was taken from the kernel, and ends the claims. */
  async close(): Promise<void> {
    const closeHandles = [...this.#handles].map((handle) => () => handle.close());
    await unwind([
      ...this.#undo.splice(0),
      () => this.#displays.close(),
      () => this.#links.close(),
      ...closeHandles,
    ]);
  }

  follow(outputs: readonly OutputPlan[]): void {
    this.#outputs = outputs;
  }

  kernelDrives(node: DtNode): boolean {
    return isKernelDriven(this.#machine, node);
  }

  openI2c(bus: DtNode): Promise<HostI2cBus> {
    return paced(() => this.#track(new LinuxI2cBus(this.#machine, bus)));
  }

  async openSpi(controller: DtNode, device: DtNode): Promise<HostSpiDevice> {
    const machine = this.#machine;
    let slot = locateSpiSlot(machine, controller, device);
    if (slot.driver !== undefined && slot.driver !== SPIDEV)
      throw chipHeld({ ...slot, node: device, driver: slot.driver });
    const mayBind = this.#options.takeOver === true || isHandedOver(machine, slot);
    if (slot.driver === undefined && mayBind && machine.isWritable(`${SPIDEV_DRIVER}/bind`)) {
      this.#undo.push(bindSpidev(machine, slot, device));
      await awaitWritable(machine, slot.file);
      slot = locateSpiSlot(machine, controller, device);
    }
    requireSpidev(machine, slot, device);
    const bus = this.#spiBuses.get(slot.busNumber) ?? { controller };
    this.#spiBuses.set(slot.busNumber, bus);
    return this.#track(new LinuxSpiDevice(machine, slot, device, bus));
  }

  async openAux(node: DtNode): Promise<HostAux> {
    const [{ LinuxAux }, { hpdWaitThrough }] = await Promise.all([
      import('./buses/aux.js'),
      import('./link/hpd.js'),
    ]);
    const output = this.#outputs.find(({ chain }) => chain.some((it) => auxProviderOf(it.node) === node));
    const link = output && (await this.#links.linkOf(output));
    return this.#track(new LinuxAux(this.#machine, node, link && hpdWaitThrough(link, node)));
  }

  openGpio(spec: GpioSpec, consumer: string): Promise<HostGpio> {
    const machine = this.#machine;
    return paced(() => {
      const sensing = this.#outputs.find((output) => isSensedByKernel(machine, output, spec));
      if (sensing) return sensedLine(machine, sensing, spec);
      if (this.#outputs.some((output) => unreachableLight(machine, output, spec))) return looseLine();
      const route = routeLine(machine, spec, this.#options);
      if (route.backEnd === 'sysfs') return this.#track(new SysfsLine(machine, route.number, spec));
      return this.#track(new CdevLine(machine, route.chip, spec, consumer, this.#edgeWatcher()));
    });
  }

  async openPwm(controller: DtNode, channel: number): Promise<HostPwm> {
    return this.#track(await openPwm(this.#machine, controller, channel));
  }

  openBacklight(node: DtNode): Promise<HostBacklight> {
    return paced(() => openBacklight(this.#machine, node));
  }

  kernelSupply(node: DtNode): HostSwitch {
    return {
      enable: () => paced(() => requirePowered(this.#machine, node)),
      disable: () => Promise.resolve(),
    };
  }

  kernelClock(): HostSwitch {
    return { enable: () => Promise.resolve(), disable: () => Promise.resolve() };
  }

  kernelDsiHost(node: DtNode): DsiHost {
    return this.#links.dsiHost(node, () => this.#outputs);
  }

  async openSource(output: OutputPlan): Promise<Source> {
    if (isSpiDisplay(output)) return sourceWithoutVideo();
    const linked = await this.#links.openSource(output);
    return this.#track(linked ?? (await paced(() => openSource(this.#displays, output))));
  }

  #edgeWatcher(): EdgeWatcher {
    return (this.#edges ??= new EdgeWatcher(libcOf(this.#machine)));
  }

  /** Remembers a handle for as long as it is open. */
  #track<Handle extends { close(): Promise<void> }>(handle: Handle): Handle {
    const close = handle.close.bind(handle);
    handle.close = () => {
      this.#handles.delete(handle);
      return close();
    };
    this.#handles.add(handle);
    return handle;
  }
}
