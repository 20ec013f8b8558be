import { auxAccess, type AuxChannel, type Diagnosis, type DtNode } from '@firstlight/core';
import { auxProviderOf, diagnose, type HostAux, type HostClock } from '@firstlight/core/host';
import type { DpSinkOptions } from '../contracts/dp-sink.js';
import type { ChipRail, I2cTarget } from '../contracts/model.js';
import { DpSink } from './dp-sink.js';
import { Monitor } from './monitor.js';
import type { Operations } from './operations.js';
import type { VideoPath } from './video-path.js';

/** DisplayPort 1.2, awake, with four lanes at up to 5400 Mb/s and enhanced framing. */
const MONITOR_DPCD = { 0x000: 0x12, 0x001: 0x14, 0x002: 0x84, 0x600: 1 };
/** The same as eDP 1.2, with the alternate scrambler seed. */
const PANEL_DPCD = { ...MONITOR_DPCD, 0x00d: 1, 0x700: 1 };
const ALWAYS_ON: ChipRail = { isOn: true, forUs: Infinity };

/** AUX carries 1 Mb/s, and a request and its reply have a preamble and a header each. */
const US_PER_BYTE = 8;
const FRAMING_US = 100;
const HPD_POLL_US = 1000;

/** The board around the sinks. */
export interface DpSurroundings {
  readonly clock: HostClock;
  readonly paths: readonly VideoPath[];
  readonly chips: ReadonlyMap<DtNode, { changed(): void }>;
  placementsOf(node: DtNode): readonly { readonly path: VideoPath }[];
  record(violation: Diagnosis): void;
}

/** The DisplayPort sinks of a board, and who reaches which. */
export class DpSinks {
  private readonly sinks = new WeakMap<DtNode, DpSink>();

  constructor(
    private readonly board: DpSurroundings,
    private readonly operations: Operations,
    private readonly chosenFor: (node: DtNode) => DpSinkOptions | undefined,
  ) {}

  /** For a panel. It takes the place of any that the node had. */
  serve(node: DtNode, power: ChipRail, own: DpSinkOptions = {}): DpSink {
    const edid = this.chosenFor(node)?.edid ?? own.edid;
    return this.fit(node, power, edid && new Monitor(edid).ddc, {
      ...own,
      dpcd: { ...PANEL_DPCD, ...own.dpcd },
    });
  }

  /** The display of a chain. A panel whose model has no sink gets a plain one, which is always up. */
  atEndOf({ plan, monitor }: VideoPath): DpSink | undefined {
    const node = plan.sink;
    if (!node) return undefined;
    return this.sinks.get(node) ?? (monitor ? this.plugInto(node, monitor) : this.serve(node, ALWAYS_ON));
  }

  /** The channel of the SoC's own transmitter, which leads straight to the panel on its `aux-bus`. */
  openAux(node: DtNode): Promise<HostAux> {
    const { board, operations } = this;
    const sink = (): DpSink | undefined => {
      const path = board.paths.find(({ plan }) => plan.sink && auxProviderOf(plan.sink) === node);
      return path && this.atEndOf(path);
    };
    const channel: AuxChannel = {
      transfer: (request) =>
        operations.perform(
          { kind: 'aux', node, action: 'transfer', address: request.address },
          FRAMING_US + request.length * US_PER_BYTE,
          () => sink()?.transfer(request) ?? { outcome: 'none' },
        ),
      waitForHpd: async (timeoutUs) => {
        await operations.perform({ kind: 'aux', node, action: 'wait-for-hpd' }, 1, () => undefined);
        for (let leftUs = timeoutUs; leftUs > 0 && !sink()?.hpd; leftUs -= HPD_POLL_US)
          await board.clock.delayUs(Math.min(leftUs, HPD_POLL_US));
        return sink()?.hpd ?? false;
      },
    };
    return operations.open(`the AUX channel of ${node.path}`, auxAccess(channel, board.clock));
  }

  private plugInto(socket: DtNode, monitor: Monitor): DpSink {
    const { clock } = this.board;
    let sinceUs = -Infinity;
    const cable = {
      get isOn() {
        return monitor.isPlugged;
      },
      get forUs() {
        return clock.nowUs() - sinceUs;
      },
    };
    const sink = this.fit(socket, cable, monitor.ddc, { dpcd: MONITOR_DPCD });
    monitor.listeners.add(() => {
      sinceUs = clock.nowUs();
      sink.followPower();
    });
    return sink;
  }

  private fit(node: DtNode, power: ChipRail, ddc: I2cTarget | undefined, own: DpSinkOptions): DpSink {
    const { board } = this;
    const chosen = this.chosenFor(node);
    const changed = (): void => {
      const chains = board.placementsOf(node).flatMap(({ path }) => path.plan.chain);
      for (const element of chains) board.chips.get(element.node)?.changed();
    };
    const violation = (code: string, message: string): void =>
      board.record(diagnose(code, message, { node }));
    const sink = new DpSink(
      { clock: board.clock, power, ddc, changed, violation },
      { ...own, ...chosen, dpcd: { ...own.dpcd, ...chosen?.dpcd } },
    );
    this.sinks.set(node, sink);
    return sink;
  }
}
