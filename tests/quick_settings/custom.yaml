model.net._target_: tests.models.graph.own_networks.Tiny
