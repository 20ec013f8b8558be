// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* Passes the four power steps to the daemon, and waits a bounded time for each. */
#include <linux/moduleparam.h>
#include <linux/suspend.h>

#include "link.h"

#define MAX_TIMEOUT_MS	120000
#define MAX_SERIAL	0x7fffffff

static const struct {
	const char *name;
	enum fl_phase from, to;
} steps[] = {
	[FL_PRE_ENABLE] = { "pre_enable", FL_PHASE_OFF, FL_PHASE_PREPARED },
	[FL_ENABLE] = { "enable", FL_PHASE_PREPARED, FL_PHASE_ENABLED },
	[FL_DISABLE] = { "disable", FL_PHASE_ENABLED, FL_PHASE_PREPARED },
	[FL_POST_DISABLE] = { "post_disable", FL_PHASE_PREPARED, FL_PHASE_OFF },
};

static unsigned int timeout_ms;

static int set_timeout(const char *value, const struct kernel_param *param)
{
	return param_set_uint_minmax(value, param, 0, MAX_TIMEOUT_MS);
}

static const struct kernel_param_ops timeout_ops = { .get = param_get_uint, .set = set_timeout };
module_param_cb(timeout_ms, &timeout_ops, &timeout_ms, 0644);
MODULE_PARM_DESC(timeout_ms, "How long each hook waits, for debugging; 0 for the device tree's");

u32 fl_hooks_timeout_ms(const struct fl_link *link, u32 hook)
{
	return READ_ONCE(timeout_ms) ?: link->settings.timeouts_ms[hook - FL_PRE_ENABLE];
}

/* Only a hook that may follow the last is passed on, so the daemon sees one order on every host. */
static bool is_due(const struct fl_link *link, u32 hook)
{
	bool goes_up = steps[hook].to > steps[hook].from;

	return link->started && link->told == steps[hook].from && !(link->asleep && goes_up);
}

static void tell_daemon(struct fl_link *link, u32 hook)
{
	u32 wait_ms = fl_hooks_timeout_ms(link, hook);
	bool lost;

	lockdep_assert_held(&link->hook_lock);
	mutex_lock(&link->lock);
	if (!is_due(link, hook)) {
		mutex_unlock(&link->lock);
		return;
	}
	link->told = steps[hook].to;
	link->serial = link->serial % MAX_SERIAL + 1;
	link->event = (struct fl_event){
		.serial = link->serial,
		.hook = hook,
		.timeout_ms = wait_ms,
		.mode = link->mode,
		.adjusted = link->adjusted,
	};
	link->unread = true;
	WRITE_ONCE(link->awaited, true);
	dev_dbg(link->dev, "%s\n", steps[hook].name);
	mutex_unlock(&link->lock);
	fl_chardev_notify(link);

	/* Not interruptible: a signal to the compositor must not cut a power sequence short. */
	wait_event_timeout(link->wait, !READ_ONCE(link->awaited), msecs_to_jiffies(wait_ms));

	mutex_lock(&link->lock);
	lost = link->awaited;
	if (lost) {
		fl_hooks_stop(link);
		link->event = (struct fl_event){ .hook = FL_LOST };
		link->unread = true;
	}
	mutex_unlock(&link->lock);
	if (lost) {
		dev_notice(link->dev, "no answer to %s in %u ms\n", steps[hook].name, wait_ms);
		fl_chardev_notify(link);
	}
}

/* DRM has reached a step of the chain. */
void fl_hooks_run(struct fl_link *link, u32 hook)
{
	const struct fl_settings *settings = &link->settings;

	mutex_lock(&link->hook_lock);
	if (hook == FL_PRE_ENABLE) {
		fl_connector_get_modes(link, &link->mode, &link->adjusted);
		WRITE_ONCE(link->running, true);
	}
	if (hook == FL_ENABLE || (hook == FL_PRE_ENABLE && settings->dsi_host_first))
		fl_dsi_set_ready(link, true);

	tell_daemon(link, hook);

	if (hook == FL_POST_DISABLE || (hook == FL_DISABLE && settings->dsi_ends_at_disable))
		fl_dsi_set_ready(link, false);
	if (hook == FL_POST_DISABLE)
		WRITE_ONCE(link->running, false);
	mutex_unlock(&link->hook_lock);
}

/* Ends a wait, and passes on no more hooks. */
void fl_hooks_stop(struct fl_link *link)
{
	lockdep_assert_held(&link->lock);
	link->started = false;
	link->unread = false;
	WRITE_ONCE(link->awaited, false);
	wake_up_all(&link->wait);
}

void fl_hooks_start(struct fl_link *link)
{
	mutex_lock(&link->lock);
	fl_hooks_stop(link);
	link->started = !link->unbound;
	link->told = FL_PHASE_OFF;
	dev_dbg(link->dev, "start\n");
	fl_connector_queue(link, FL_JOB_RESTART);
	mutex_unlock(&link->lock);
}

int fl_hooks_done(struct fl_link *link, unsigned long serial)
{
	int err = -ETIME;

	mutex_lock(&link->lock);
	if (link->awaited && serial == link->serial) {
		link->unread = false;
		WRITE_ONCE(link->awaited, false);
		wake_up_all(&link->wait);
		err = 0;
	}
	mutex_unlock(&link->lock);
	return err;
}

bool fl_hooks_want_restart(struct fl_link *link)
{
	bool wanted;

	mutex_lock(&link->lock);
	wanted = is_due(link, FL_PRE_ENABLE);
	mutex_unlock(&link->lock);
	return wanted;
}

static void fall_asleep(struct fl_link *link)
{
	mutex_lock(&link->hook_lock);
	mutex_lock(&link->lock);
	link->asleep = true;
	mutex_unlock(&link->lock);
	tell_daemon(link, FL_DISABLE);
	tell_daemon(link, FL_POST_DISABLE);
	mutex_unlock(&link->hook_lock);
}

static void wake(struct fl_link *link)
{
	mutex_lock(&link->lock);
	link->asleep = false;
	fl_connector_queue(link, FL_JOB_RESTART);
	mutex_unlock(&link->lock);
}

/*
 * The daemon is frozen before DRM switches the output off, and thawed after DRM has switched it on.
 * So its chips go off early, while video still runs, and come back by a restart.
 */
static int on_sleep(struct notifier_block *notifier, unsigned long action, void *unused)
{
	struct fl_link *link = container_of(notifier, struct fl_link, sleep_notifier);

	switch (action) {
	case PM_SUSPEND_PREPARE:
	case PM_HIBERNATION_PREPARE:
	case PM_RESTORE_PREPARE:
		fall_asleep(link);
		break;
	case PM_POST_SUSPEND:
	case PM_POST_HIBERNATION:
	case PM_POST_RESTORE:
		wake(link);
		break;
	}
	return NOTIFY_DONE;
}

static void ignore_sleep(void *notifier)
{
	unregister_pm_notifier(notifier);
}

int fl_hooks_follow_sleep(struct fl_link *link)
{
	link->sleep_notifier.notifier_call = on_sleep;
	return register_pm_notifier(&link->sleep_notifier) ?:
	       devm_add_action_or_reset(link->dev, ignore_sleep, &link->sleep_notifier);
}
