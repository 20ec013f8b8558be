// SPDX-License-Identifier: MIT OR GPL-2.0-only
/*
 * The connector at the end of the link, and all that the module asks of DRM. The link keeps the
 * connector's id and no reference, which would keep a controller from cleaning up.
 */
#include <drm/drm_drv.h>
#include <drm/drm_file.h>
#include <drm/drm_managed.h>
#include <drm/drm_probe_helper.h>

#include "link.h"

void fl_connector_forget(struct fl_link *link, struct drm_device *drm)
{
	mutex_lock(&link->lock);
	if (link->drm == drm) {
		link->drm = NULL;
		link->info.connector_id = 0;
		link->info.card = 0;
		memset(link->info.connector_name, 0, sizeof(link->info.connector_name));
	}
	mutex_unlock(&link->lock);
}

static void on_drm_release(struct drm_device *drm, void *link)
{
	fl_connector_forget(link, drm);
	fl_link_put(link);
}

static void set_orientation(struct drm_connector *connector, enum drm_panel_orientation orientation)
{
	struct drm_display_info *info = &connector->display_info;

	/* DRM warns of a property that is added late. The console reads the field alone. */
	if (!connector->dev->registered)
		drm_connector_set_panel_orientation(connector, orientation);
	else if (info->panel_orientation == DRM_MODE_PANEL_ORIENTATION_UNKNOWN)
		info->panel_orientation = orientation;
}

void fl_connector_note(struct fl_link *link, struct drm_connector *connector)
{
	struct drm_device *drm = connector->dev;
	struct fl_info *info = &link->info;

	mutex_lock(&link->lock);
	if (link->drm != drm) {
		if (drmm_add_action(drm, on_drm_release, link))
			goto unlock;
		kref_get(&link->refs);
		link->drm = drm;
		info->connector_id = connector->base.id;
		info->card = drm->primary->index;
		strscpy_pad(info->connector_name, connector->name, sizeof(info->connector_name));
		set_orientation(connector, link->settings.orientation);
	}
unlock:
	mutex_unlock(&link->lock);
}

/* Returns it with references to it and to its device, or NULL. */
static struct drm_connector *get_connector(struct fl_link *link)
{
	struct drm_connector *connector, *found = NULL;
	struct drm_connector_list_iter iter;
	struct drm_device *drm;
	u32 id;

	mutex_lock(&link->lock);
	drm = link->drm && kref_get_unless_zero(&link->drm->ref) ? link->drm : NULL;
	id = link->info.connector_id;
	mutex_unlock(&link->lock);
	if (!drm)
		return NULL;

	drm_connector_list_iter_begin(drm, &iter);
	drm_for_each_connector_iter(connector, &iter) {
		if (connector->base.id == id) {
			drm_connector_get(connector);
			found = connector;
			break;
		}
	}
	drm_connector_list_iter_end(&iter);
	if (!found)
		drm_dev_put(drm);
	return found;
}

static void put_connector(struct drm_connector *connector)
{
	struct drm_device *drm = connector->dev;

	drm_connector_put(connector);
	drm_dev_put(drm);
}

/*
 * For pre_enable only, where the next commit cannot swap these states. It is the one way to a
 * panel's mode. Leaves the modes alone if there is none.
 */
void fl_connector_get_modes(struct fl_link *link, struct fl_mode *mode, struct fl_mode *adjusted)
{
	struct drm_connector *connector = get_connector(link);

	if (!connector)
		return;
	if (connector->state && connector->state->crtc) {
		const struct drm_crtc_state *state = connector->state->crtc->state;

		*mode = fl_mode_from_drm(&state->mode);
		*adjusted = fl_mode_from_drm(&state->adjusted_mode);
	}
	put_connector(connector);
}

/* One uevent, also when only the modes have changed. */
static void announce(struct drm_connector *connector)
{
	if (!(connector->polled & DRM_CONNECTOR_POLL_HPD) ||
	    !drm_connector_helper_hpd_irq_event(connector))
		drm_kms_helper_connector_hotplug_event(connector);
}

/* Switches a running output off and on, so that the daemon meets the host as each hook expects. */
static void restart(struct fl_link *link, struct drm_connector *connector)
{
	struct drm_device *drm = connector->dev;
	struct drm_modeset_acquire_ctx ctx;
	struct drm_crtc *crtc;
	int err;

	if (!drm_drv_uses_atomic_modeset(drm))
		return;
	DRM_MODESET_LOCK_ALL_BEGIN(drm, ctx, 0, err);
	crtc = connector->state ? connector->state->crtc : NULL;
	if (crtc && crtc->state->active && fl_hooks_want_restart(link))
		err = fl_crtc_cycle(crtc, &ctx);
	DRM_MODESET_LOCK_ALL_END(drm, ctx, err);
	/* EINVAL is the sink's refusal of the running mode, and a client will set another. */
	if (err && err != -EINVAL)
		dev_warn(link->dev, "cannot switch the output off and on: %pe\n", ERR_PTR(err));
}

void fl_connector_work(struct work_struct *work)
{
	struct fl_link *link = container_of(work, struct fl_link, work);
	unsigned long jobs = xchg(&link->jobs, 0);
	struct drm_connector *connector = get_connector(link);

	if (!connector)
		return;
	/* In this order, since the console sets a mode inside the event and saves the restart. */
	if (jobs & BIT(FL_JOB_HOTPLUG) && connector->dev->registered)
		announce(connector);
	if (jobs & BIT(FL_JOB_RESTART) && connector->dev->registered)
		restart(link, connector);
	put_connector(connector);
}

void fl_connector_queue(struct fl_link *link, enum fl_job job)
{
	lockdep_assert_held(&link->lock);
	if (link->unbound)
		return;
	set_bit(job, &link->jobs);
	queue_work(system_freezable_wq, &link->work);
}
