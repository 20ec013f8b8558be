import {
  type Diagnosis,
  type DsiHost,
  type DsiSettings,
  type DtNode,
  FirstlightError,
  type Frame,
  type NodeMatch,
  type OutputPlan,
  type SpiPart,
} from '@firstlight/core';
import {
  diagnose,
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
  isFixedRegulator,
  RealClock,
  type Source,
  type SpiSettings,
} from '@firstlight/core/host';
import type { Chip } from '../board/chip.js';
import { Circuit } from '../board/circuit.js';
import { defaultEdid } from '../board/default-edid.js';
import type { ModePicker } from '../board/leader.js';
import { ModelGuard } from '../board/model-guard.js';
import type { Monitor } from '../board/monitor.js';
import { type Fault, Operations } from '../board/operations.js';
import type { Rail } from '../board/rails.js';
import { openSource } from '../board/source.js';
import type { VideoPath } from '../board/video-path.js';
import { VirtualClock } from '../clock/virtual-clock.js';
import type { DpSinkOptions, SimDpSink } from '../contracts/dp-sink.js';
import type { ChipModel, ChipModelClass } from '../contracts/model.js';
import { type ChipModelFactory, modelFrom } from '../kit/kit.js';
import { StandIn } from './stand-in.js';

/** The clock, the monitors and the chips of a simulated board. */
export interface SimOptions {
  /** Wait on the machine's clock instead of a virtual one. */
  readonly realtime?: boolean;
  /** The monitor in every socket. Default: a 1080p HDMI monitor. */
  readonly edid?: Uint8Array;
  /** Whether transfers take as long as their bits would. Default: only on the virtual clock. */
  readonly busTime?: boolean;
  /** Options for chip models, by node path or compatible. */
  readonly models?: Readonly<Record<string, Readonly<Record<string, unknown>>>>;
  /** Every source starts the sequence itself, as the kernel does through the link module, in the first mode offered. */
  readonly sourceLeads?: boolean | ModePicker;
}

const FIRST_MODE: ModePicker = ([first]) => first;
const DEFAULT_SPI_HZ = 1_000_000;

/** A board of simulated chips, with a monitor in every socket. */
export class SimHost implements Host {
  readonly clock: HostClock;
  private readonly operations: Operations;
  private readonly circuit: Circuit;
  private readonly standIns = new Set<string>();
  private readonly regulators = new Set<DtNode>();
  private readonly dsiAttachments = new Map<DtNode | undefined, DsiSettings>();

  constructor(private readonly options: SimOptions = {}) {
    this.clock = options.realtime ? new RealClock() : new VirtualClock();
    this.operations = new Operations(this.clock, options.busTime ?? !options.realtime);
    this.circuit = new Circuit(
      this.clock,
      this.operations,
      () => options.edid ?? defaultEdid(),
      (node) => {
        const chosen = [node.path, ...node.compatible].map((name) => options.models?.[name]?.dp);
        return chosen.find(Boolean) as DpSinkOptions | undefined;
      },
    );
  }

  /** What the chip models have objected to. */
  get violations(): readonly Diagnosis[] {
    return this.circuit.violations;
  }

  /** What they objected to while a blanking took their video first, which no driver can help. */
  get warnings(): readonly Diagnosis[] {
    return this.circuit.warnings;
  }

  /** Paths of the nodes whose driver has no model, so that nothing about them is checked. */
  get unmodelled(): string[] {
    return [...this.standIns];
  }

  get openHandles(): number {
    return this.operations.openHandles.size;
  }

  /** What is still open or switched on. After a board has been closed, there should be nothing. */
  leftovers(): Diagnosis[] {
    const linesOf = (node: DtNode): Rail['lines'] => this.circuit.railOf(node).lines;
    const regulators = [...this.regulators].filter((node) => node.attached);
    const meantOn = new Set(regulators.filter((node) => this.circuit.isOnAtBoot(node)).flatMap(linesOf));
    const leftOn = regulators.filter(
      (node) => linesOf(node).some((line) => !meantOn.has(line)) && this.circuit.railOf(node).isOn,
    );
    return [
      ...[...this.operations.openHandles].map(({ what }) =>
        diagnose('leaked-handle', `${what} is still open`),
      ),
      ...[...this.circuit.kernel.inUse].map(([what, users]) =>
        diagnose('left-powered', `${what} still has ${users} users`),
      ),
      ...leftOn.map((node) => diagnose('left-powered', 'the regulator is still on', { node })),
      ...this.circuit.loans.leftOn((node) => this.circuit.isOnAtBoot(node)),
    ];
  }

  /** `fault` is asked before every operation, until the function returned is called. */
  injectFault(fault: Fault): () => void {
    this.operations.faults.add(fault);
    return () => void this.operations.faults.delete(fault);
  }

  /** The model of the chip at a node's path, once its driver has been loaded. */
  model(path: string): ChipModel | undefined {
    return this.chipAt(path)?.instance;
  }

  /** The DisplayPort receiver of an output's panel or monitor. */
  dpSink(outputId: string): SimDpSink | undefined {
    const path = this.circuit.paths.find(({ plan }) => plan.id.toLowerCase() === outputId.toLowerCase());
    return path && this.circuit.dp.atEndOf(path);
  }

  /**
   * What the user would see on an output now. Undefined unless it ends in a display whose model has a frame memory,
   * and whose driver has been loaded.
   */
  screenshot(outputId: string): Frame | undefined {
    const { sink } = this.pathNamed(outputId).plan;
    return sink && this.circuit.chips.get(sink)?.model.screenshot?.();
  }

  /** `target` is an output's id, or the path of a socket or of a connector for add-ons. */
  plug(target: string, what: { readonly edid?: Uint8Array; readonly id?: number } = {}): void {
    this.act(
      target,
      (monitor) => monitor.plug(what.edid),
      (model) => model.plug?.({ id: what.id }),
    );
  }

  unplug(target: string): void {
    this.act(
      target,
      (monitor) => monitor.unplug(),
      (model) => model.unplug?.(),
    );
  }

  /** A compositor switches the output off. The video stops first, unless `sourceLeads` is set. */
  blank(outputId: string): void {
    this.setBlanked(outputId, true);
  }

  unblank(outputId: string): void {
    this.setBlanked(outputId, false);
  }

  follow(outputs: readonly OutputPlan[]): void {
    this.circuit.follow(outputs);
    for (const node of this.regulators) if (!node.attached) this.regulators.delete(node);
  }

  async adopt(match: NodeMatch): Promise<void> {
    const { node, compatible } = match;
    const exported = (await match.package?.loadModel())?.[match.device?.export ?? 'default'];
    const origin = { node, compatible, directory: match.package?.directory };
    let Model: ChipModelClass = StandIn;
    if (typeof exported === 'function') {
      const guard = new ModelGuard(origin, (violation) => this.circuit.record(violation));
      Model = guard.run('its export', () => modelFrom(exported as ChipModelClass | ChipModelFactory));
    } else this.standIns.add(node.path);
    const models = new Map(Object.entries(this.options.models ?? {}));
    const options = { ...models.get(compatible), ...models.get(node.path) };
    this.circuit.mount(origin, Model, options, match.device?.provides ?? []);
  }

  beforeProbe(node: DtNode, compatible: string): void {
    this.circuit.rewire(node, compatible);
  }

  kernelDrives(node: DtNode): boolean {
    if (isFixedRegulator(node)) this.regulators.add(node);
    return false;
  }

  openI2c(bus: DtNode): Promise<HostI2cBus> {
    return this.circuit.i2c.open(bus);
  }

  openSpi(_controller: DtNode, device: DtNode): Promise<HostSpiDevice> {
    const transfer = (parts: readonly SpiPart[], settings: SpiSettings): Promise<number[][]> => {
      const bits = parts.reduce(
        (sum, part) => sum + part.bits * ('write' in part ? part.write.length : part.readLength),
        0,
      );
      const us = (bits * 1e6) / Math.max(1000, settings.speedHz ?? DEFAULT_SPI_HZ);
      return this.operations.perform({ kind: 'spi', node: device, action: 'transfer' }, us, () => {
        const chip = this.reach(device);
        const replies = chip?.model.spi?.(parts, settings);
        chip?.propagate();
        const reads = parts.filter((part) => 'readLength' in part);
        return reads.map(({ readLength }, i) =>
          Array.from({ length: readLength }, (_, word) => replies?.[i]?.[word] ?? 0),
        );
      });
    };
    return this.operations.open(`SPI device ${device.path}`, { transfer });
  }

  openAux(node: DtNode): Promise<HostAux> {
    return this.circuit.dp.openAux(node);
  }

  openGpio(spec: GpioSpec): Promise<HostGpio> {
    return this.circuit.lines.open(spec);
  }

  openPwm(controller: DtNode, channel: number): Promise<HostPwm> {
    return this.circuit.kernel.openPwm(controller, channel);
  }

  openBacklight(node: DtNode): Promise<HostBacklight> {
    return this.circuit.kernel.openBacklight(node);
  }

  kernelSupply(node: DtNode): HostSwitch {
    return this.circuit.kernel.switchOf('supply', node);
  }

  kernelClock(node: DtNode): HostSwitch {
    return this.circuit.kernel.switchOf('clock', node);
  }

  kernelDsiHost(node: DtNode): DsiHost {
    const deviceAt = (path: string): DtNode | undefined => node.tree.find(path);
    const attached = new Map<string, DtNode | undefined>();
    return {
      attach: ({ node: path, lanes, format, flags }) => {
        attached.set(path, deviceAt(path));
        this.dsiAttachments.set(deviceAt(path), { lanes, format, flags });
      },
      detach: ({ node: path }) => {
        this.dsiAttachments.delete(attached.get(path));
        attached.delete(path);
      },
      transfer: (message, peripheral) => {
        const device = attached.get(peripheral.node) ?? node;
        const deliver = (): Uint8Array => {
          const isOn = this.circuit.placementsOf(device).some(({ path }) => path.source.isHostOn);
          if (this.options.sourceLeads && !isOn)
            throw new FirstlightError('bus-error', `the DSI host ${node.path} is off, and takes no message`);
          return this.reach(device)?.receiveDsi(message) ?? new Uint8Array();
        };
        return this.operations.perform(
          { kind: 'dsi', node: device, action: 'transfer' },
          message.write.length,
          deliver,
        );
      },
    };
  }

  openSource(output: OutputPlan): Promise<Source> {
    const dsiSettings = (): DsiSettings | undefined =>
      output.chain.map(({ node }) => this.dsiAttachments.get(node)).find(Boolean);
    const { sourceLeads } = this.options;
    const pick = sourceLeads === true ? FIRST_MODE : sourceLeads === false ? undefined : sourceLeads;
    return openSource(this.circuit, this.operations, output, { dsiSettings, pick });
  }

  private pathNamed(outputId: string): VideoPath {
    const { paths } = this.circuit;
    const path = paths.find(({ plan }) => plan.id.toLowerCase() === outputId.toLowerCase());
    if (path) return path;
    const remedy = `Name one of ${paths.map(({ plan }) => plan.id).join(', ')}.`;
    throw new FirstlightError('no-such-output', `the simulated board has no output "${outputId}"`, {
      remedy,
    });
  }

  private setBlanked(outputId: string, isBlanked: boolean): void {
    const { source } = this.pathNamed(outputId);
    if (source.isBlanked === isBlanked) return;
    source.isBlanked = isBlanked;
    source.onBlanking?.();
  }

  private reach(device: DtNode): Chip | undefined {
    const chip = this.circuit.chips.get(device);
    if (device.attached && chip?.isPresent !== false) return chip;
    throw new FirstlightError('bus-error', `${device.path} is no longer on its bus`);
  }

  private chipAt(path: string): Chip | undefined {
    return [...this.circuit.chips.values()].find(({ node }) => node.path === path);
  }

  private act(
    target: string,
    onMonitor: (monitor: Monitor) => void,
    onConnector: (model: ChipModel) => void,
  ): void {
    const path = this.circuit.paths.find(
      ({ plan }) => plan.id.toLowerCase() === target.toLowerCase() || plan.sink?.path === target,
    );
    if (path?.monitor) {
      onMonitor(path.monitor);
      return;
    }
    const chips = path
      ? path.plan.chain.map(({ node }) => this.circuit.chips.get(node))
      : [this.chipAt(target)];
    const connector = chips.findLast((chip) => chip?.model.plug !== undefined);
    if (!connector) {
      throw new FirstlightError(
        'not-pluggable',
        `"${target}" is neither a socket for a monitor nor a connector for add-ons`,
        {
          remedy: "Give an output's id, or a connector's path.",
        },
      );
    }
    onConnector(connector.model);
    connector.changed();
  }
}
