groups:
  - name: partita
    rules:
      - alert: TimeIsHeldBack
        expr: partita_federate_holding_back_seconds > 30
        annotations:
          summary: "{{ $labels.federate }} holds back time in {{ $labels.federation }}"
      - alert: FederateIsDisconnected
        expr: partita_federate_connected == 0
        annotations:
          summary: "The server waits for {{ $labels.federate }} of {{ $labels.federation }} to resume"
      - alert: ServerIsDown
        expr: up{job="partita"} == 0
        for: 30s
        annotations:
          summary: "{{ $labels.instance }} does not answer, or refuses the token"
