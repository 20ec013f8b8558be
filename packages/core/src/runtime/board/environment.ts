import { resolve } from 'node:path';
import type { DtNode } from '@firstlight/devicetree';
import type { Configuration } from '../../plan/config/config.js';
import { type Diagnosis, diagnosisOf } from '../../contracts/diagnosis.js';
import type { DriverOptions } from '../../contracts/handles.js';
import type { Host } from '../../contracts/host.js';
import type { OutputPlan } from '../../contracts/plan.js';
import type { TraceOperation } from '../../contracts/trace.js';
import type { Environment } from '../handles/environment.js';
import { Activity } from '../../async/activity.js';
import type { Events } from './events.js';

interface Settings {
  readonly host: Host;
  readonly configuration?: Configuration;
  readonly hookTimeoutMs?: number;
}

/** Connects devices to their board's host, events, configuration and plan. */
export class BoardEnvironment implements Environment {
  readonly host: Host;
  readonly hookTimeoutUs: number;
  readonly activity = new Activity((error) => this.report(diagnosisOf(error)));
  isEnding = false;
  private readonly startUs: number;
  private dsiHosts = new WeakMap<DtNode, DtNode | undefined>();

  constructor(
    private readonly settings: Settings,
    private readonly events: Events,
    readonly origins: Environment['origins'],
    readonly isProvidedByDriver: Environment['isProvidedByDriver'],
    readonly applyOverlay: Environment['applyOverlay'],
  ) {
    this.host = settings.host;
    this.hookTimeoutUs = (settings.hookTimeoutMs ?? 10_000) * 1000;
    this.startUs = this.host.clock.nowUs();
  }

  get isTracing(): boolean {
    return this.events.isHeard('trace');
  }

  follow(outputs: readonly OutputPlan[]): void {
    this.dsiHosts = new WeakMap();
    for (const { source, chain } of outputs) {
      let dsiHost = source;
      for (const { node, device } of chain) {
        this.dsiHosts.set(node, dsiHost);
        // A connector for add-ons is only wires, so the host before it serves the device behind it.
        if (!device?.hotPluggable) dsiHost = device?.provides?.includes('dsi-host') ? node : undefined;
      }
    }
    this.host.follow?.(outputs);
  }

  dsiHostOf(node: DtNode): DtNode | undefined {
    return this.dsiHosts.get(node);
  }

  trace(node: DtNode, phase: string, operation: TraceOperation, failed = false): void {
    if (!this.isTracing) return;
    const t = this.host.clock.nowUs() - this.startUs;
    this.events.emit('trace', { t, node: node.path, phase, ...operation, ...(failed && { error: true }) });
  }

  report(problem: Diagnosis): void {
    this.events.emit('problem', problem);
  }

  debug(node: DtNode, phase: string, message: string): void {
    this.events.emit('debug', { t: this.host.clock.nowUs() - this.startUs, node: node.path, phase, message });
  }

  optionsFor(node: DtNode): DriverOptions {
    return (
      this.settings.configuration?.optionsFor(node) ?? { values: {}, resolvePath: (file) => resolve(file) }
    );
  }
}
