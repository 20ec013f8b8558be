/* SPDX-License-Identifier: MIT OR GPL-2.0-only */
/* The state of one link, and what the module's files offer each other. */
#ifndef FIRSTLIGHT_LINK_INTERNAL_H
#define FIRSTLIGHT_LINK_INTERNAL_H

#include <linux/kref.h>
#include <linux/miscdevice.h>
#include <linux/mutex.h>
#include <linux/notifier.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

#include "compat.h"
#include "firstlight-link.h"

#define FL_NAME "firstlight-link"
#define FL_HOOK_COUNT 4

struct drm_dp_aux;

/* From the device tree. Constant after probe. */
struct fl_settings {
	u32 connector_type;
	enum drm_panel_orientation orientation;
	bool is_panel;
	u32 timeouts_ms[FL_HOOK_COUNT];
	u32 dsi_lanes;
	u32 dsi_format;
	u32 dsi_flags;
	u32 dsi_hs_rate_hz;
	u32 dsi_lp_rate_hz;
	bool dsi_host_first;
	bool dsi_ends_at_disable;
};

enum fl_phase { FL_PHASE_OFF, FL_PHASE_PREPARED, FL_PHASE_ENABLED };

/* Jobs that take DRM's locks and may end in a hook, so the daemon's own thread must not do them. */
enum fl_job { FL_JOB_HOTPLUG, FL_JOB_RESTART };

/*
 * Held by the bound device, the open file, the DRM device and each call from DRM. The order of
 * locks is DRM's, hook_lock, and then one of the other three.
 */
struct fl_link {
	struct kref refs;
	struct device *dev;
	struct fl_settings settings;
	struct miscdevice misc;
	char misc_name[24];
	int number;
	struct notifier_block sleep_notifier;
	struct work_struct work;
	unsigned long jobs;
	wait_queue_head_t wait;
	struct fasync_struct *fasync;

	/* One hook at a time. Held while the daemon is awaited. */
	struct mutex hook_lock;
	struct fl_mode mode;
	struct fl_mode adjusted;
	bool running;

	/* Held during a transfer, so that the host is not switched off under it. */
	struct mutex dsi_lock;
	struct mipi_dsi_device *dsi;
	bool dsi_ready;

	/* Held during a wait for hot-plug, so that the source is not unbound under it. */
	struct mutex aux_lock;
	struct drm_dp_aux *aux;

	/* For the rest. Never held across a wait, an access to user memory, or DRM's locks. */
	struct mutex lock;
	struct fl_info info;	/* the part that is not worked out when asked for */
	struct fl_sink *sink;
	struct drm_device *drm;
	struct fl_event event;
	u32 serial;
	enum fl_phase told;	/* what the daemon believes */
	bool open;
	bool started;
	bool asleep;
	bool unread;
	bool awaited;
	bool unbound;
};

/*
 * What DRM sees of a link. It is apart from the link because DRM may call it after the link has
 * been unbound.
 */
struct fl_face {
	union {
		struct drm_bridge bridge;
		struct drm_panel panel;
	};
	struct fl_link *link;
};

/* main.c */
void fl_link_put(struct fl_link *link);

/* tree.c */
int fl_tree_read(struct device *dev, struct fl_settings *settings, struct fl_sink *sink);

/* face.c */
struct fl_face *fl_face_find_or_make(struct device *dev, bool is_panel);
int fl_face_bind(struct fl_face *face, struct fl_link *link);
struct fl_link *fl_face_get_link(struct fl_face *face);
void fl_face_run_hook(struct fl_face *face, u32 hook);
int fl_face_get_modes(struct fl_face *face, struct drm_connector *connector);

/* bridge.c, panel.c */
int fl_bridge_add(struct fl_link *link);
int fl_panel_add(struct fl_link *link);

/* connector.c */
void fl_connector_note(struct fl_link *link, struct drm_connector *connector);
void fl_connector_forget(struct fl_link *link, struct drm_device *drm);
void fl_connector_get_modes(struct fl_link *link, struct fl_mode *mode, struct fl_mode *adjusted);
void fl_connector_queue(struct fl_link *link, enum fl_job job);
void fl_connector_work(struct work_struct *work);

/* sink.c */
struct fl_mode fl_mode_from_drm(const struct drm_display_mode *mode);
bool fl_sink_is_valid(const struct fl_sink *sink);
int fl_sink_set(struct fl_link *link, const void __user *from);
bool fl_sink_is_connected(struct fl_link *link);
enum drm_mode_status fl_sink_check_mode(struct fl_link *link, const struct drm_display_mode *mode);
int fl_sink_describe(struct fl_link *link, struct drm_connector *connector);

/* hooks.c */
u32 fl_hooks_timeout_ms(const struct fl_link *link, u32 hook);
void fl_hooks_run(struct fl_link *link, u32 hook);
void fl_hooks_start(struct fl_link *link);
void fl_hooks_stop(struct fl_link *link);
int fl_hooks_done(struct fl_link *link, unsigned long serial);
bool fl_hooks_want_restart(struct fl_link *link);
int fl_hooks_follow_sleep(struct fl_link *link);

/* dsi.c */
int fl_dsi_format_by_name(const char *name);
int fl_dsi_flag_by_name(const char *name);
struct mipi_dsi_device *fl_dsi_register_at_host(struct device *dev);
int fl_dsi_attach(struct fl_link *link, struct mipi_dsi_device *dsi);
void fl_dsi_set_ready(struct fl_link *link, bool ready);
int fl_dsi_transfer(struct fl_link *link, void __user *user);

/* aux-bus.c */
int fl_aux_attach(struct fl_link *link, struct drm_dp_aux *aux);
int fl_aux_wait_hpd(struct fl_link *link, unsigned long timeout_us);

/* chardev.c */
int fl_chardev_add(struct fl_link *link);
void fl_chardev_notify(struct fl_link *link);

#endif
