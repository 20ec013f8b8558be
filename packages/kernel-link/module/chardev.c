// SPDX-License-Identifier: MIT OR GPL-2.0-only
/* /dev/firstlightN, as firstlight-link.h describes it. */
#include <linux/compat.h>
#include <linux/fs.h>
#include <linux/idr.h>
#include <linux/module.h>
#include <linux/poll.h>
#include <linux/uaccess.h>

#include "link.h"

static_assert(sizeof(struct fl_info) == 80);
static_assert(sizeof(struct fl_sink) == 5160);
static_assert(sizeof(struct fl_event) == 64);
static_assert(sizeof(struct fl_dsi_transfer) == 1024);

static DEFINE_IDA(numbers);

static struct fl_link *link_of(struct file *file)
{
	return container_of(file->private_data, struct fl_link, misc);
}

void fl_chardev_notify(struct fl_link *link)
{
	wake_up_all(&link->wait);
	kill_fasync(&link->fasync, SIGIO, POLL_IN);
}

/* It runs under the lock that misc_deregister() takes, so the link is still there. */
static int link_open(struct inode *inode, struct file *file)
{
	struct fl_link *link = link_of(file);
	bool busy;

	mutex_lock(&link->lock);
	busy = link->open;
	link->open = true;
	mutex_unlock(&link->lock);
	if (busy)
		return -EBUSY;
	kref_get(&link->refs);
	return stream_open(inode, file);
}

static int link_release(struct inode *inode, struct file *file)
{
	struct fl_link *link = link_of(file);

	mutex_lock(&link->lock);
	fl_hooks_stop(link);
	link->open = false;
	mutex_unlock(&link->lock);
	fl_link_put(link);
	return 0;
}

static int link_fasync(int fd, struct file *file, int on)
{
	return fasync_helper(fd, file, on, &link_of(file)->fasync);
}

static __poll_t link_poll(struct file *file, poll_table *table)
{
	struct fl_link *link = link_of(file);
	__poll_t events = 0;

	poll_wait(file, &link->wait, table);
	mutex_lock(&link->lock);
	if (link->unbound)
		events = EPOLLHUP | EPOLLERR;
	else if (link->unread)
		events = EPOLLIN | EPOLLRDNORM;
	mutex_unlock(&link->lock);
	return events;
}

static ssize_t link_read(struct file *file, char __user *to, size_t size, loff_t *offset)
{
	struct fl_link *link = link_of(file);
	struct fl_event event;
	int err = 0;

	if (size < sizeof(event))
		return -EINVAL;
	mutex_lock(&link->lock);
	if (link->unbound)
		err = -ENODEV;
	else if (!link->unread)
		err = -EAGAIN;
	event = link->event;
	mutex_unlock(&link->lock);
	if (err)
		return err;
	if (copy_to_user(to, &event, sizeof(event)))
		return -EFAULT;

	/* Only now, so that a bad buffer loses no event. Another may have taken its place. */
	mutex_lock(&link->lock);
	if (link->event.serial == event.serial)
		link->unread = false;
	mutex_unlock(&link->lock);
	return sizeof(event);
}

static int get_info(struct fl_link *link, void __user *to)
{
	const struct fl_settings *settings = &link->settings;
	struct fl_info info;
	int i;

	mutex_lock(&link->lock);
	info = link->info;
	mutex_unlock(&link->lock);
	info.protocol = FL_PROTOCOL;
	if (settings->is_panel)
		info.flags |= FL_INFO_PANEL;
	if (READ_ONCE(link->running))
		info.flags |= FL_INFO_RUNNING;
	if (info.flags & FL_INFO_DSI_TRANSFERS && READ_ONCE(link->dsi_ready))
		info.flags |= FL_INFO_DSI_READY;
	info.dsi_lanes = settings->dsi_lanes;
	info.dsi_format = settings->dsi_format;
	info.dsi_flags = settings->dsi_flags;
	for (i = 0; i < FL_HOOK_COUNT; i++)
		info.timeouts_ms[i] = fl_hooks_timeout_ms(link, FL_PRE_ENABLE + i);
	return copy_to_user(to, &info, sizeof(info)) ? -EFAULT : 0;
}

static long link_ioctl(struct file *file, unsigned int command, unsigned long argument)
{
	struct fl_link *link = link_of(file);
	void __user *user = (void __user *)argument;

	if (READ_ONCE(link->unbound))
		return -ENODEV;
	switch (command) {
	case FL_GET_INFO:
		return get_info(link, user);
	case FL_SET_SINK:
		return fl_sink_set(link, user);
	case FL_START:
		if (argument)
			return -EINVAL;
		fl_hooks_start(link);
		return 0;
	case FL_DONE:
		return fl_hooks_done(link, argument);
	case FL_DSI_TRANSFER:
		return fl_dsi_transfer(link, user);
	case FL_WAIT_HPD:
		return fl_aux_wait_hpd(link, argument);
	default:
		return -ENOTTY;
	}
}

static const struct file_operations link_fops = {
	.owner = THIS_MODULE,
	.open = link_open,
	.release = link_release,
	.fasync = link_fasync,
	.poll = link_poll,
	.read = link_read,
	.unlocked_ioctl = link_ioctl,
	.compat_ioctl = compat_ptr_ioctl,
};

static void remove_chardev(void *data)
{
	struct fl_link *link = data;

	misc_deregister(&link->misc);
	ida_free(&numbers, link->number);
	mutex_lock(&link->lock);
	WRITE_ONCE(link->unbound, true);
	fl_hooks_stop(link);
	mutex_unlock(&link->lock);
	fl_chardev_notify(link);
}

int fl_chardev_add(struct fl_link *link)
{
	int err;

	link->number = ida_alloc(&numbers, GFP_KERNEL);
	if (link->number < 0)
		return link->number;
	snprintf(link->misc_name, sizeof(link->misc_name), "firstlight%d", link->number);
	link->misc = (struct miscdevice){
		.minor = MISC_DYNAMIC_MINOR,
		.name = link->misc_name,
		.fops = &link_fops,
		.parent = link->dev,
		.mode = 0600,
	};
	err = misc_register(&link->misc);
	if (err) {
		ida_free(&numbers, link->number);
		return err;
	}
	return devm_add_action_or_reset(link->dev, remove_chardev, link);
}
