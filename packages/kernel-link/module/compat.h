/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* What differs between kernels. Kbuild defines the FL_* switches from the kernel's headers. */
#ifndef FIRSTLIGHT_COMPAT_H
#define FIRSTLIGHT_COMPAT_H

#include <linux/version.h>

#if KERNEL_VERSION(6, 1, 0) > LINUX_VERSION_CODE
#error "firstlight-link needs Linux 6.1 or later"
#endif

#include <drm/drm_atomic.h>
#include <drm/drm_atomic_helper.h>
#include <drm/drm_bridge.h>
#include <drm/drm_edid.h>
#include <drm/drm_mipi_dsi.h>
#include <drm/drm_panel.h>

/* Before this, DSI hosts are off in pre_enable and post_disable, whatever the peripheral asks. */
#define FL_DSI_IS_SOUND (KERNEL_VERSION(6, 6, 0) <= LINUX_VERSION_CODE)

#define FL_HAS_AUX_BUS \
	(IS_REACHABLE(CONFIG_DRM_DP_AUX_BUS) || IS_REACHABLE(CONFIG_DRM_DISPLAY_DP_AUX_BUS))

#if defined(FL_HOOKS_GET_COMMIT)
#define fl_hook_state drm_atomic_commit
#elif defined(FL_HOOKS_GET_STATE)
#define fl_hook_state drm_atomic_state
#else
#define fl_hook_state drm_bridge_state
#endif

/* Newer kernels have dropped the flag, which no host reads there. */
#ifndef MIPI_DSI_MODE_VSYNC_FLUSH
#define MIPI_DSI_MODE_VSYNC_FLUSH 0
#endif

static inline void fl_bridge_set_host_first(struct drm_bridge *bridge, bool host_first)
{
#if FL_DSI_IS_SOUND
	bridge->pre_enable_prev_first = host_first;
#endif
}

static inline void fl_panel_set_host_first(struct drm_panel *panel, bool host_first)
{
#if FL_DSI_IS_SOUND
	panel->prepare_prev_first = host_first;
#endif
}

/* A host that goes away detaches its peripherals before it unbinds them. */
static inline bool fl_dsi_is_attached(const struct mipi_dsi_device *dsi)
{
#ifdef FL_HAS_DSI_ATTACHED
	return dsi->attached;
#else
	return true;
#endif
}

/* Publishes the EDID, or none if @bytes is 0, without adding its modes. */
static inline void fl_connector_set_edid(struct drm_connector *connector, const u8 *data, u32 bytes)
{
#ifdef FL_HAS_EDID_ADD_MODES
	const struct drm_edid *edid = drm_edid_alloc(data, bytes);

	drm_edid_connector_update(connector, edid);
	drm_edid_free(edid);
#else
	drm_connector_update_edid_property(connector, bytes ? (const struct edid *)data : NULL);
#endif
}

/* Switches a CRTC and its outputs off and on. */
static inline int fl_crtc_cycle(struct drm_crtc *crtc, struct drm_modeset_acquire_ctx *ctx)
{
#ifdef FL_HAS_RESET_CRTC
	return drm_atomic_helper_reset_crtc(crtc, ctx);
#else
	struct drm_atomic_state *change = drm_atomic_state_alloc(crtc->dev);
	struct drm_crtc_state *next;
	int err;

	if (!change)
		return -ENOMEM;
	change->acquire_ctx = ctx;
	next = drm_atomic_get_crtc_state(change, crtc);
	err = PTR_ERR_OR_ZERO(next);
	if (!err) {
		/* Enough to make it a full mode set. */
		next->connectors_changed = true;
		err = drm_atomic_commit(change);
	}
	drm_atomic_state_put(change);
	return err;
#endif
}

#endif
