import { diagnose, type Diagnosis, diagnosisOf } from '../../contracts/diagnosis.js';
import type { Ability } from '../../contracts/driver.js';
import type { Source } from '../../contracts/host.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { ConnectorStatus, ConnectorType, Mode } from '../../contracts/video.js';
import type { Edid } from '../../contracts/edid.js';
import { decodeEdid } from '../../video/edid/decode.js';
import { fallbackModes } from '../../video/modes/fallback.js';
import { sortModes } from '../../video/modes/timing.js';
import { checkedEdid, checkedModes, checkedStatus } from './answers.js';
import type { Pipeline } from './check.js';
import type { Element } from './element.js';
import type { Offer } from './mode-choice.js';

const BUILT_IN: readonly ConnectorType[] = ['DPI', 'LVDS', 'DSI', 'eDP', 'SPI'];
const TELEVISION: readonly ConnectorType[] = ['Composite', 'SVIDEO'];

/** Whether a monitor of the user's choice is plugged into this type of output. */
export function takesMonitors(type: ConnectorType): boolean {
  return !BUILT_IN.includes(type) && !TELEVISION.includes(type) && type !== 'Unknown';
}

function sameBytes(a: Uint8Array | undefined, b: Uint8Array | undefined): boolean {
  return a && b ? Buffer.compare(a, b) === 0 : a === b;
}

async function modesOf(element: Element): Promise<readonly Mode[]> {
  return checkedModes(element, await element.run('modes', 'get-modes'));
}

/** The one connector of a complete chain. Each question goes to the last element that can answer it. */
export class Connector {
  status: ConnectorStatus | undefined;
  monitor: Edid | undefined;
  offer: Offer = { modes: [], isGuess: false };
  warnings: readonly Diagnosis[] = [];
  /** The last edge, which is all there is to go by where nothing can be asked. */
  announced: ConnectorStatus | undefined;
  private edidBytes: Uint8Array | undefined;

  constructor(
    private readonly plan: OutputPlan,
    readonly source: Source,
    readonly chain: readonly Element[],
  ) {}

  get pipeline(): Pipeline {
    const { source, chain, monitor } = this;
    return {
      source: { node: this.plan.source, modeValid: (mode) => source.modeValid?.(mode) },
      chain,
      monitor,
    };
  }

  /** False before the first `refresh`, and with the cable pulled. */
  get hasDisplay(): boolean {
    return this.status !== undefined && this.status !== 'disconnected';
  }

  /** True if the status can change with nothing to announce it. */
  get needsPolling(): boolean {
    if (this.provider('hpd')) return false;
    if (this.provider('detect')) return true;
    return !this.isBuiltIn && this.source.detect !== undefined && this.source.watch === undefined;
  }

  provider(ability: Ability): Element | undefined {
    return this.chain.findLast((element) => element.offers(ability));
  }

  /** Asks for status, EDID and modes. If any has changed, tells every element and resolves to true. */
  async refresh(): Promise<boolean> {
    const status = await this.detect();
    const edidBytes = status === 'connected' ? await this.readEdid() : undefined;
    // A monitor that stays plugged in and misses one read is still the same monitor.
    if (status === this.status && (!edidBytes || sameBytes(edidBytes, this.edidBytes))) return false;
    const { monitor, warnings } = this.decode(status, edidBytes);
    this.offer = status === 'disconnected' ? { modes: [], isGuess: false } : await this.listModes(monitor);
    Object.assign(this, { status, edidBytes, monitor, warnings });
    for (const element of this.chain) await element.run('hpdNotify', 'hpd-notify', status);
    return true;
  }

  /** For a display whose size has changed, as by a rotation. */
  async relist(): Promise<void> {
    this.offer = await this.listModes(this.monitor);
  }

  private get isBuiltIn(): boolean {
    return BUILT_IN.includes(this.plan.type);
  }

  private async detect(): Promise<ConnectorStatus> {
    const provider = this.provider('detect');
    if (provider) return checkedStatus(provider, await provider.run('detect', 'detect'));
    if (this.isBuiltIn) return 'connected';
    return (await this.source.detect?.()) ?? this.announced ?? 'unknown';
  }

  private async readEdid(): Promise<Uint8Array | undefined> {
    const provider = this.provider('edid');
    if (provider) return checkedEdid(provider, await provider.run('readEdid', 'read-edid'));
    return this.provider('modes') ? undefined : this.source.readEdid?.();
  }

  private decode(
    status: ConnectorStatus,
    bytes: Uint8Array | undefined,
  ): { monitor?: Edid; warnings: Diagnosis[] } {
    const node = this.plan.sink;
    const asWarning = (problem: Diagnosis): Diagnosis => ({
      ...diagnose('', '', { node, severity: 'warning' }),
      ...problem,
    });
    if (!bytes) {
      if (status !== 'connected' || !this.provider('edid')) return { warnings: [] };
      const remedy = 'Check the DDC wires and the 5 V supply, or ask for a mode.';
      return {
        warnings: [
          asWarning({
            code: 'no-edid',
            message: 'no EDID could be read, so standard modes are offered',
            remedy,
          }),
        ],
      };
    }
    try {
      const monitor = decodeEdid(bytes);
      return {
        monitor,
        warnings: monitor.problems.map((problem) => ({ ...asWarning(problem), severity: 'warning' })),
      };
    } catch (error) {
      return { warnings: [asWarning(diagnosisOf(error))] };
    }
  }

  /** A bridge may serve a built-in EDID that is for another size of panel. The panel then knows better. */
  private async fittingThePanel(inEdid: readonly Mode[]): Promise<readonly Mode[]> {
    const last = this.chain.at(-1);
    if (inEdid.length === 0 || last?.role !== 'panel' || last.offers('edid') || !last.offers('modes'))
      return inEdid;
    const own = await modesOf(last);
    const fits = (mode: Mode): boolean =>
      own.some(({ hactive, vactive }) => hactive === mode.hactive && vactive === mode.vactive);
    return own.length === 0 || inEdid.some(fits) ? inEdid : own;
  }

  private async listModes(monitor: Edid | undefined): Promise<Offer> {
    const provider = this.provider('edid') ? undefined : this.provider('modes');
    const own = provider ? await modesOf(provider) : await this.fittingThePanel(monitor?.modes ?? []);
    if (own.length > 0) return { modes: sortModes(own), isGuess: false };
    const kernels = this.provider('edid') ? undefined : await this.source.modes?.();
    const modes = kernels?.length ? kernels : fallbackModes(this.plan.type);
    return { modes: sortModes(modes), isGuess: !TELEVISION.includes(this.plan.type) };
  }
}
