/** The level of a sync pulse while it is active. */
export type SyncPolarity = 'high' | 'low';

/** A video timing. Horizontal figures are pixels and vertical ones lines. */
export interface Mode {
  readonly clockKHz: number;
  readonly hactive: number;
  readonly hfrontPorch: number;
  readonly hsyncLen: number;
  readonly hbackPorch: number;
  /** Lines of a whole frame, also when interlaced. The three figures below are then those of one field. */
  readonly vactive: number;
  readonly vfrontPorch: number;
  readonly vsyncLen: number;
  readonly vbackPorch: number;
  /** The active level; absent where the display does not say. */
  readonly hsync?: SyncPolarity;
  readonly vsync?: SyncPolarity;
  readonly interlaced?: boolean;
  readonly preferred?: boolean;
  /** Every pixel is sent twice, as in 480i. `hactive` counts both. */
  readonly doubleClock?: boolean;
  readonly doubleScan?: boolean;
  /** The monitor takes this mode only as YCbCr 4:2:0. */
  readonly ycbcr420Only?: boolean;
  /** Picture aspect ratio such as "16:9", where a video code names one. */
  readonly aspect?: string;
}

/** A Linux media bus format without its prefix, such as "RGB888_1X24". "FIXED" means "use your default". */
export type BusFormat = string;

/** Edges are those on which the receiver samples. Neither flag of a pair means "unspecified". */
export type BusFlag =
  | 'de-low'
  | 'de-high'
  | 'pixdata-sample-negedge'
  | 'pixdata-sample-posedge'
  | 'data-msb-to-lsb'
  | 'data-lsb-to-msb'
  | 'sync-sample-negedge'
  | 'sync-sample-posedge'
  | 'sharp-signals';

/** What travels on one link of a chain. */
export interface Link {
  readonly format: BusFormat;
  readonly flags: readonly BusFlag[];
}

/** Spelt as the kernel spells them in /sys/class/drm. */
export type ConnectorType =
  | 'HDMI-A'
  | 'HDMI-B'
  | 'DVI-D'
  | 'DVI-A'
  | 'DVI-I'
  | 'VGA'
  | 'DP'
  | 'eDP'
  | 'SVIDEO'
  | 'Composite'
  | 'DPI'
  | 'LVDS'
  | 'DSI'
  | 'SPI'
  | 'Unknown';

/** "unknown" means that nothing can tell. Such an output is lit. */
export type ConnectorStatus = 'connected' | 'disconnected' | 'unknown';

/** What a panel says of itself. */
export interface DisplayInfo {
  readonly widthMm?: number;
  readonly heightMm?: number;
  readonly bitsPerColor?: number;
  readonly rotationDegrees?: number;
  /** Best first. */
  readonly busFormats?: readonly BusFormat[];
  readonly busFlags?: readonly BusFlag[];
}

/** Why a mode cannot be carried. `limit` completes the sentence "it takes …". */
export interface ModeRefusal {
  readonly code: string;
  readonly limit: string;
}
