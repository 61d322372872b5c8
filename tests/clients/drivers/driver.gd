# As driver.mjs.
extends SceneTree

var bci = load("res://bci.gd").new()
var orders = OS.get_environment("BCI_ORDERS")


func _initialize():
	Engine.target_fps = 20
	bci.url = OS.get_environment("BCI_URL")
	for name in ["state_changed", "command", "released", "round_began", "replied", "decided", "chosen", "written", "heard"]:
		bci.connect(name, self, "_on_" + name)
	root.add_child(bci)
	paused = true  # the client must go on


func _idle(_delta):
	var file = File.new()
	if not file.file_exists(orders):
		return
	file.open(orders, File.READ)
	var order = file.get_line().split("=")
	file.close()
	Directory.new().remove(orders)
	match order[0]:
		"cue": bci.cue(order[1], 2.5)
		"decide": bci.decide(3)
		"choose": bci.choose(["no", order[1]])
		"axis": print("axis: ", sign(bci.axis))
		"wake": bci.choose(["wake"])
		"write": bci.write("en", {"text": order[1]})
		"cancel": bci.request("cancel")


func _on_state_changed(state, _reason):
	print("state ", state)

func _on_command(label, _confidence):
	print("command ", label, " held ", bci.held)

func _on_released(label):
	print("release ", label, " held ", bci.held)

func _on_round_began(message):
	print("round ", message.sides.left.size() + message.sides.right.size())

func _on_replied(action, reply):
	if not reply.ok:
		print("refused: ", reply.error)
	elif action == "cue":
		print("cue: ", reply.state)

func _on_decided(reply):
	print("decide: ", reply.label)

func _on_written(reply):
	print("write: ", reply.text)

func _on_heard(message):
	if message.type == "text":
		print("text ", message.text)

func _on_chosen(reply):
	print("choose: ", reply.option)
