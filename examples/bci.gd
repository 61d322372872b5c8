# A client of the bci-online daemon, for Godot 3 and 4. docs/games.md says how to use it.
#
# Add it as an autoload called Bci. Then read Bci.held in _process, or connect to its signals.
# What differs between the two Godots is called by name, at the end, so that each can parse all of it.
extends Node

# Each command gets one release, whatever goes wrong.
signal command(label, confidence)
signal released(label)
signal state_changed(state, reason)
# During choose: message.sides holds the options that each task now stands for.
signal round_began(message)
# Any other topic of the daemon.
signal heard(message)
# The answer to any request. If reply.ok is false, reply.error says why.
signal replied(action, reply)
signal decided(reply)
signal chosen(reply)
signal written(reply)

const STALE_S = 1.0  # a message that is older is not acted on
const SILENCE_S = 1.5  # a status comes twice a second
const PATIENCE_S = 2.0  # with a silent connection
const RETRY_S = 0.5
const SETTLE_S = 0.25  # until a new connection has shown how the two clocks differ
const DRIFT_S = 0.0002  # allowed between the clocks, for each status
const AXIS_S = 0.25  # for which a score's axis counts
const LONGEST_FRAME_S = 5.0  # after a longer one, Godot's buffer may have dropped messages

var url = "ws://127.0.0.1:8765/ws"
# Let commands count even if the model has not been shown to beat chance.
var allow_unusable = false

# One of the daemon's states, or "disconnected", "silent" or "unusable". Commands come only in "decoding".
var state = "disconnected"
var reason = ""
# The task whose command has fired and which still goes on, or "".
var held = ""
# Each task's evidence, by name. A command fires at 1.
var progress = {}
# From -1 (the first task) to 1, smooth, and 0 at rest or whenever no command could come.
var axis = 0.0

var _godot3 = Engine.get_version_info()["major"] == 3
var _json = Engine.get_singleton("JSON") if _godot3 else _make("JSON")
var _socket = null
var _waiting = {}  # each request's action, by id
var _last_id = 0
var _ahead = INF  # our clock less the daemon's
var _trust_from = INF
var _silent_at = INF
var _redial_at = 0.0
var _polled_at = 0.0
var _axis_until = 0.0


# Say that you have just asked the player for a task, or for "rest".
func cue(task, seconds = null):
	request("cue", task if seconds == null else {"task": task, "seconds": seconds})


# Which task does the player do from now on? The signal `decided` answers, with a label that may be null.
func decide(seconds = 4.0, confidence = 0.9):
	request("decide", {"seconds": seconds, "confidence": confidence})


# Let the player pick an option. The signal `chosen` answers, with an option that may be null.
# With one option, it waits until the player follows the rounds, and so wakes your game.
func choose(options, settings = {}):
	var value = settings.duplicate()
	value["options"] = options
	request("choose", value)


# Let the player write. `heard` gives the "text" so far, and `written` answers with reply.text and reply.done.
func write(language = "en", settings = {}):
	var value = settings.duplicate()
	value["language"] = language
	request("write", value)


# Nothing is kept for later, when it would be out of date.
func request(action, value = null):
	if not _is_open():
		call_deferred("_answer", action, {"ok": false, "error": _absence()})
		return
	_last_id += 1
	_waiting[str(_last_id)] = action
	_send({"id": str(_last_id), "action": action, "value": value})


func _ready():
	# It goes on while the game is paused.
	set("pause_mode" if _godot3 else "process_mode", 2 if _godot3 else 3)


func _exit_tree():
	_hang_up("The client was closed.")


func _notification(what):
	if what == (1015 if _godot3 else 2015):  # a phone is about to suspend the game
		_hang_up("The game was suspended.")


func _process(_delta):
	var now = _clock()
	if now > _axis_until:
		axis = 0.0
	if now > _silent_at:
		_silent_at = INF
		_redial_at = now + PATIENCE_S
		_set_state("silent", "Nothing up to date has come from the daemon.")
	if _socket == null:
		if now >= _redial_at:
			_dial()
	elif now >= _redial_at or now - _polled_at > LONGEST_FRAME_S:
		# A new connection has no backlog, so it also sets our clock right after a computer has slept.
		_hang_up(_absence())
	else:
		_socket.poll()
		while _is_open() and _peer().get_available_packet_count() > 0:
			_hear(_parse(_peer().get_packet().get_string_from_utf8()))
		if _socket != null and _is_closed():
			_hang_up(_absence())
	_polled_at = now


func _dial():
	_ahead = INF
	_trust_from = INF
	_redial_at = _clock() + 2 * PATIENCE_S
	_socket = _make("WebSocketClient" if _godot3 else "WebSocketPeer")
	_socket.connect_to_url(url)


func _hang_up(why):
	_socket = null  # which closes it
	_silent_at = INF
	_redial_at = _clock() + RETRY_S
	var unanswered = _waiting.values()
	_waiting.clear()
	_set_state("disconnected", why)
	for action in unanswered:
		_answer(action, {"ok": false, "error": why})


func _absence():
	return "No daemon answers at %s. Run bci-serve --websocket --control, or choose an amplifier in bci-start." % url


func _hear(message):
	var type = message["type"]
	if type == "reply":
		var action = _waiting.get(message.get("id"))
		if action != null:
			_waiting.erase(message["id"])
			_answer(action, message)
		return
	var now = _clock()
	_trust_from = min(_trust_from, now + SETTLE_S)
	if type == "status":
		_ahead = min(_ahead + DRIFT_S, now - message["time"])
	var age = now - _ahead - message["time"]
	var fresh = now >= _trust_from and age <= STALE_S

	if type == "release":
		_release()
	elif type == "command":
		if fresh and state == "decoding":
			_release()
			held = message["label"]
			emit_signal("command", held, message["confidence"])
	elif type == "score":
		if fresh and state == "decoding":
			progress = message["progress"]
			axis = message["axis"]
			_axis_until = now + AXIS_S
			emit_signal("heard", message)
	elif type == "status":
		if fresh:
			_silent_at = now - age + SILENCE_S
			_redial_at = INF
			if message["state"] == "decoding" and not message["usable"] and not allow_unusable:
				_set_state("unusable", "The model has not been shown to beat chance. Train it more.")
			else:
				_set_state(message["state"], message["reason"])
			emit_signal("heard", message)
	else:
		emit_signal("round_began" if type == "round" else "heard", message)


func _answer(action, reply):
	emit_signal("replied", action, reply)
	if action == "decide":
		reply["label"] = reply.get("label")
		emit_signal("decided", reply)
	elif action == "choose":
		reply["option"] = reply.get("option")
		emit_signal("chosen", reply)
	elif action == "write":
		reply["text"] = reply.get("text", "")
		reply["done"] = reply.get("done", false)
		emit_signal("written", reply)
	if not reply["ok"]:
		push_warning("bci-online: " + reply["error"])


func _set_state(new_state, why):
	if new_state == state and why == reason:
		return
	state = new_state
	reason = why
	if state != "decoding":
		progress = {}
		axis = 0.0
		_release()
	emit_signal("state_changed", state, reason)


func _release():
	var label = held
	held = ""
	if label != "":
		emit_signal("released", label)


func _make(type):
	return ClassDB.call("instance" if _godot3 else "instantiate", type)


func _clock():
	return Engine.get_singleton("OS" if _godot3 else "Time").call("get_ticks_msec") / 1000.0


func _peer():
	return _socket.get_peer(1) if _godot3 else _socket


func _is_open():
	return _socket != null and (_socket.get_connection_status() == 2 if _godot3 else _socket.get_ready_state() == 1)


func _is_closed():
	return _socket.get_connection_status() == 0 if _godot3 else _socket.get_ready_state() == 3


func _parse(text):
	return _json.call("parse", text).result if _godot3 else _json.call("parse_string", text)


func _send(object):
	var text = _json.call("print" if _godot3 else "stringify", object)
	_peer().put_packet(text.to_utf8() if _godot3 else text.to_utf8_buffer())
